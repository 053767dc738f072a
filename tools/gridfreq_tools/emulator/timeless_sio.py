"""The SIO registers that do not depend on the time: the divider, the spinlocks and the core's id.

MicroPython uses them more than all other registers together, so they have a short path.
"""

from collections.abc import Callable

from rp2040py import sio

_WORD = 0xFFFFFFFF
_DIRTY = 2
_DIVIDENDS = (sio.DIV_UDIVIDEND, sio.DIV_SDIVIDEND)
_DIVISORS = (sio.DIV_UDIVISOR, sio.DIV_SDIVISOR)


class TimelessSio:
    """Unicorn's callbacks for the SIO. `catch_up` is called before any other register is used."""

    def __init__(self, block: sio.RPSIO, catch_up: Callable[[], None]) -> None:
        self._sio, self._catch_up = block, catch_up

    def read(self, _engine: object, offset: int, _size: int, _data: object) -> int:
        block = self._sio
        if offset == sio.DIV_CSR:
            return block.div_csr
        if offset == sio.DIV_QUOTIENT:
            block.div_csr &= ~_DIRTY
            return int(block.div_quotient) & _WORD
        if offset == sio.DIV_REMAINDER:
            return int(block.div_remainder) & _WORD
        if offset == sio.CPUID:
            return 0
        if offset < sio.DIV_UDIVIDEND:
            self._catch_up()
        return int(block.read_uint32(offset)) & _WORD

    def write(self, _engine: object, offset: int, _size: int, value: int, _data: object) -> None:
        block = self._sio
        if offset in _DIVIDENDS:
            block.div_dividend = value
        elif offset in _DIVISORS:
            block.div_divisor = value
        else:
            if offset < sio.DIV_UDIVIDEND:
                self._catch_up()
            block.write_uint32(offset, value)
            return
        block.update_hardware_divider(offset >= sio.DIV_SDIVIDEND)
