"""Frames from the kernel, and the decoder."""

import json
import struct
import zlib
from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq import engine as engines
from gridfreq import states
from gridfreq.buffers import ints
from gridfreq.records import Event, Report
from gridfreq_tools.link import Decoder, Description, Gap, Health, LinkError, Samples, Stopped, Text

ABOUT = {
    "version": "1.0.0",
    "board": "pico",
    "boot_id": 1,
    "run": 7,
    "engine": "native",
    "engine_note": "",
    "rate_hz": 3200.0,
    "clock_ppm": 0.0,
    "delay_samples": 112.0,
    "report_samples": 64,
    "meter_options": {"phases": 3, "bits": 12},
}
REPORT = struct.pack("<7i5f", 1, 2, 0, 50_012_345, -250_000, 0, 1, 230, 231, 229, 0.5, 0.25)


def frame(kind, sequence, payload, part=0, run=7, version=1):
    """Written from docs/protocol.md, and sharing nothing with the kernel."""
    head = b"\xf7\x9a" + struct.pack("<BBHIBB", version, kind, run, sequence, len(payload), part)
    body = head + payload.ljust(48, b"\0")
    return body + zlib.crc32(body).to_bytes(4, "little")


def stream(*items, run=7, first=0):
    """Frames for each number (a report with that time) or dict (a JSON message)."""
    frames, pieces = [], 0
    for item in items:
        if isinstance(item, int):
            frames.append((3, REPORT[:4] + struct.pack("<i", item) + REPORT[8:], 0))
            continue
        text = json.dumps(item).encode()
        for at in range(0, len(text), 48):
            part = (at == 0) + 2 * (at + 48 >= len(text)) + 4 * pieces
            frames.append((1, text[at : at + 48], part))
            pieces += 1
    return b"".join(
        frame(kind, first + i, payload, part, run) for i, (kind, payload, part) in enumerate(frames)
    )


def times(messages):
    return [message.ints[1] for message in messages if isinstance(message, Report)]


def described():
    decoder = Decoder()
    data = stream({"description": ABOUT})
    decoder.feed(data)
    return decoder, len(data) // 64


@pytest.mark.parametrize("engine", ["portable", "native"])
@given(st.binary(min_size=1, max_size=48), st.integers(0, 0xFFFF), st.integers(0, 2**29 - 1))
def test_the_kernel_writes_the_documented_frame(engine, payload, run, sequence):
    kernel, ring = engines.load("frame", engine), bytearray(b"x" * 128)
    framer = states.blank("Framer")
    framer.run, framer.sequence, framer.crc_table = run, sequence, ints(16)
    state, data = states.ready(framer, kernel), bytearray(payload)
    assert kernel.put_bytes(state, ring, ints(3), 3, data, 0, len(data), 1) == len(data)
    assert ring == frame(3, sequence, payload, run=run) + b"x" * 64


@pytest.mark.parametrize("engine", ["portable", "native"])
@given(st.lists(st.integers(0, 0xFFFF), max_size=22), st.integers(8, 16), st.integers(0, 22))
def test_samples_pack_end_to_end(engine, values, bits, split):
    pack, payload = engines.load("frame_samples", engine).pack, bytearray(b"\xff" * 48)
    counts, split = array("H", [value >> 16 - bits for value in values]), min(split, len(values))
    middle = pack(payload, 24, counts, 0, split, bits)
    end = pack(payload, middle, counts, split, len(counts), bits)
    expected = sum(count << i * bits for i, count in enumerate(counts))
    assert int.from_bytes(payload[3 : (end + 7) // 8], "little") == expected


def test_version_1_is_read_for_ever():
    decoder, sequence = described()
    payloads = {
        3: REPORT,
        2: struct.pack("<5i2f", 0, 3201, 1, 4, 1, 0.25, 0.5),
        4: struct.pack("<9i", 125, 1, 2, 3, 4, 5, 6, 1, 8),
        5: bytes.fromhex("050000" + "23c1abff0f"),
    }
    report, event, health, samples = decoder.feed(
        b"".join(frame(kind, sequence + i, each) for i, (kind, each) in enumerate(payloads.items()))
    )
    assert isinstance(report, Report) and isinstance(event, Event) and isinstance(samples, Samples)
    assert (report.status, report.frequency_hz, report.rocof_hz_s) == ("ok", 50.012345, -0.25)
    assert (report.time_s, report.rms_v) == ((2**24 + 2 - 112) / 3200, (230, 231, 229))
    assert (event.name, event.time_s, event.sag_type, event.phases) == ("sag", 0.75, "D", "a")
    assert health == Health(0.125, 1, 2, 3, 4, 5, 6, True, 8)
    assert samples.first_sample == 5 and np.array_equal(samples.counts, [[0x123, 0xABC, 0xFFF]])


def test_a_record_takes_its_extra_only_from_the_frame_just_before():
    decoder, at = described()
    extra = struct.pack("<12i", 20807, 61, 5, 50_001_000, *[0] * 7, 9)  # One word is a later one.
    event = struct.pack("<5i2f", 0, 3201, 1, 4, 1, 0.25, 0.5)
    frames = [(7, 0, extra), (3, 1, REPORT), (3, 2, REPORT), (7, 3, extra), (3, 5, REPORT)]
    frames += [(8, 6, extra[:12]), (2, 7, event), (7, 8, extra), (2, 9, event)]
    messages = decoder.feed(b"".join(frame(kind, at + i, each) for kind, i, each in frames))
    utc = "2026-12-20T00:01:01.000005Z"
    records = [message for message in messages if message != Gap(1)]
    assert [record.utc for record in records] == [utc, None, None, utc, None]
    assert records[0].frequency_1s_hz == 50.001


def test_a_newer_version_is_refused():
    with pytest.raises(LinkError, match="version 2.*upgrade"):
        Decoder().feed(frame(3, 0, REPORT, version=2))


def test_kinds_and_fields_added_later_are_passed_over():
    data = stream({"news": 1}, {"description": {**ABOUT, "news": 1}})
    data += frame(99, len(data) // 64, b"news")
    assert Decoder().feed(data) == [Description(**ABOUT)]


@given(st.integers(0, 64 * 3), st.integers(1, 100))
def test_a_reader_joins_anywhere_and_loses_no_whole_frame(start, chunk):
    data, decoder = stream(0, 1, 2, 3, {"description": ABOUT}, 4, {"description": ABOUT}), Decoder()
    messages = [m for at in range(start, len(data), chunk) for m in decoder.feed(data[at:][:chunk])]
    assert messages[0] == Description(**ABOUT)
    assert times(messages) == list(range(-(-start // 64), 5)) and len(messages) == 1 + len(
        times(messages)
    )


def test_boot_text_comes_through_and_a_reboot_is_no_gap():
    data = stream({"description": ABOUT}, 0, 1, first=500)[:-9] + b"\r\nrst:0x1 (POWERON)\r\n"
    data += stream({"description": {**ABOUT, "boot_id": 2, "run": 99}}, 2, run=99)
    messages = Decoder().feed(data)
    assert [type(m) for m in messages] == [Description, Report, Text, Description, Report]
    assert messages[2].line == "rst:0x1 (POWERON)"


@pytest.mark.parametrize(("second_piece", "expected"), [(1, [Stopped("ab")]), (2, [])])
def test_a_message_survives_dropped_reports_but_not_a_lost_piece(second_piece, expected):
    data = frame(1, 0, b'{"stopped": "a', part=1) + frame(1, 5, b'b"}', part=2 + 4 * second_piece)
    assert Decoder().feed(data) == expected


def test_no_single_flipped_bit_is_accepted():
    decoder, sequence = described()
    for bit in range(512):
        bad = int.from_bytes(stream(1, first=sequence), "little") ^ 1 << bit
        messages = decoder.feed(bad.to_bytes(64, "little") + stream(2, first=sequence + 1))
        assert times(messages) == [2] and Gap(1) in messages
        sequence += 2


@given(st.lists(st.tuples(st.integers(0, 64 * 20), st.integers(0, 70), st.binary(max_size=70))))
def test_a_mangled_stream_gives_exactly_the_frames_left_whole(edits):
    decoder, sequence = described()
    sound = stream(*range(20), first=sequence)
    data = bytearray(sound)
    for at, length, junk in edits:
        data[at : at + length] = junk
    reports = [m for m in decoder.feed(bytes(data)) if isinstance(m, Report)]
    assert times(reports) == [i for i in range(20) if sound[64 * i : 64 * i + 64] in data]
    assert all(report.frequency_hz == 50.012345 for report in reports)


@given(st.lists(st.tuples(st.integers(0, 12), st.binary(max_size=48), st.integers(0, 3))))
def test_nonsense_under_a_sound_crc_does_not_crash_the_decoder(frames):
    decoder, sequence = described()
    for kind, payload, part in frames:
        decoder.feed(frame(kind, sequence, payload, part))
        sequence += 1
    assert times(decoder.feed(stream(5, first=sequence))) == [5]
