"""Runs on an emulated Pico, which has no radio: stands in for `socket` and for a broker."""

import sys

import radio


class Wire:
    ANSWERS = {0x10: 0x20, 0x82: 0x90, 0x32: 0x40, 0x33: 0x40}
    reply, length, published = bytearray(5), 0, 0

    def getaddrinfo(self, *address):
        return [address]

    def socket(self):
        return self

    def setblocking(self, flag):
        pass

    def close(self):
        pass

    def connect(self, address):
        raise OSError(115)

    def write(self, data, start, length):
        reply, kind = self.reply, self.ANSWERS[data[start]]
        reply[0], reply[1] = kind, 3 if kind == 0x90 else 2
        if kind != 0x20:
            at = 2 if kind == 0x90 else 5 + data[4]
            reply[2], reply[3] = data[at], data[at + 1]
        self.length, self.published = 2 + reply[1], self.published + 1
        return length

    def readinto(self, buffer):
        length, self.length = self.length, 0
        for i in range(length):
            buffer[i] = self.reply[i]
        return length or None


wire = Wire()
sys.modules["network"], sys.modules["socket"] = radio, wire
