"""Keysight 33500, Rigol DG and Siglent SDG generators, through PyVISA."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from gridfreq_tools.bench.generator import PHASES_DEG, Wave
from gridfreq_tools.errors import InputError

TIMEOUT_MS = 5000


class _Session:
    """A VISA resource whose failures name the command."""

    def __init__(self, resource: Any) -> None:
        self._resource = resource

    def write(self, *commands: str) -> None:
        for command in commands:
            with _explained(f"the generator did not take {command!r}"):
                self._resource.write(command)

    def query(self, command: str) -> str:
        with _explained(f"the generator did not answer {command!r}"):
            return str(self._resource.query(command)).strip()


class Instrument(ABC):
    """An output is on only while its load and levels have been set and read back."""

    IDENTITY: str  # A pattern for the answer to *IDN?
    SWITCH: str
    ALIGN: str

    def __init__(self, session: _Session, name: str, outputs: int) -> None:
        self.name = name
        self._session = session
        self._outputs = range(1, outputs + 1)

    def play(self, wave: Wave) -> None:
        self.off()
        for output in self._outputs:
            self._set_up(output, wave)
            self._verify(output, wave)
        if len(self._outputs) > 1:
            self._send(self.ALIGN)
        for output in self._outputs:
            self._send(self.SWITCH.format(output=output, state="ON"))

    def off(self) -> None:
        # Nothing is read: after an interrupted query the next answer would be that query's.
        self._session.write(*(self.SWITCH.format(output=n, state="OFF") for n in self._outputs))

    def _send(self, *commands: str) -> None:
        self._session.write(*commands)

    def _verify(self, output: int, wave: Wave) -> None:
        wanted = {"offset_v": wave.offset_v}
        if not wave.rests(output):
            wanted["amplitude_vpp"] = wave.amplitude_vpp
            wanted["frequency_hz" if wave.stop_hz is None else "start_hz"] = wave.frequency_hz
            if wave.stop_hz is not None:
                wanted.update(stop_hz=wave.stop_hz, sweep_s=wave.sweep_s)
        if not self._high_impedance(output):
            raise InputError(f"the generator's output {output} did not switch to high impedance")
        for setting, value in wanted.items():
            answer = self._read(output, setting)
            # Answers have as few as six digits, and levels are set to the millivolt.
            slack = 1e-3 if setting.endswith(("_v", "_vpp")) else 1e-5 * value
            if not abs(_number(answer) - value) <= slack:
                raise InputError(
                    f"the generator's output {output} was set to {setting} {value:.12g}, "
                    f"but reads back {answer!r}"
                )

    @abstractmethod
    def _set_up(self, output: int, wave: Wave) -> None: ...

    @abstractmethod
    def _high_impedance(self, output: int) -> bool: ...

    @abstractmethod
    def _read(self, output: int, setting: str) -> str: ...


class _Scpi(Instrument):
    SWITCH = ":OUTP{output} {state}"
    ALIGN = ":SOUR1:PHAS:SYNC"
    MODES: tuple[str, ...]  # Those that would alter a plain sine
    FREE_RUN: str
    NODES = {
        "frequency_hz": "FREQ",
        "amplitude_vpp": "VOLT",
        "offset_v": "VOLT:OFFS",
        "start_hz": "FREQ:STAR",
        "stop_hz": "FREQ:STOP",
        "sweep_s": "SWE:TIME",
    }

    def _set_up(self, output: int, wave: Wave) -> None:
        self._send("*CLS", f":OUTP{output}:LOAD INF")
        settings = [f"{mode}:STAT OFF" for mode in self.MODES]
        if wave.rests(output):
            settings.append("FUNC DC")
        else:
            settings += [
                "FUNC SIN",
                "VOLT:UNIT VPP",
                "VOLT:OFFS 0",  # An earlier offset could limit the amplitude.
                f"VOLT {wave.amplitude_vpp:.12g}",
                f"FREQ {wave.frequency_hz:.12g}",
                f"PHAS {PHASES_DEG[output - 1]}",
            ]
        settings.append(f"VOLT:OFFS {wave.offset_v:.12g}")
        if wave.stop_hz is not None and not wave.rests(output):
            self._send(self.FREE_RUN)
            settings += [
                f"FREQ:STAR {wave.frequency_hz:.12g}",
                f"FREQ:STOP {wave.stop_hz:.12g}",
                "SWE:SPAC LIN",
                f"SWE:TIME {wave.sweep_s:.12g}",
                "SWE:HTIM 0",
                "SWE:RTIM 0",
                "SWE:STAT ON",
            ]
        self._send(*(f":SOUR{output}:{setting}" for setting in settings))

    def _send(self, *commands: str) -> None:
        for command in commands:
            self._session.write(command)
            error = self._session.query(":SYST:ERR?")
            if _number(error) != 0:
                raise InputError(f"the generator refused {command!r}: {error}")

    def _high_impedance(self, output: int) -> bool:
        answer = self._session.query(f":OUTP{output}:LOAD?")
        return answer.upper().startswith("INF") or _number(answer) > 1e30

    def _read(self, output: int, setting: str) -> str:
        return self._session.query(f":SOUR{output}:{self.NODES[setting]}?")


class Keysight33500(_Scpi):
    IDENTITY = r"(Keysight|Agilent)[^,]*, ?335\d\d"
    MODES = ("AM", "FM", "PM", "FSK", "BPSK", "SUM", "BURS", "SWE")
    FREE_RUN = ":TRIG1:SOUR IMM"


class RigolDG(_Scpi):
    IDENTITY = r"Rigol[^,]*, ?DG"
    MODES = ("MOD", "BURS", "SWE")
    FREE_RUN = ":SOUR1:SWE:TRIG:SOUR INT"


class SiglentSDG(Instrument):
    """It has no error queue and ignores what it cannot do, so reading back is the only check."""

    IDENTITY = r"(\*IDN )?(Siglent|SDG)[^,]*, ?SDG"
    SWITCH = "C{output}:OUTP {state}"
    ALIGN = "EQPHASE"
    FIELDS = {
        "frequency_hz": ("BSWV", "FRQ"),
        "amplitude_vpp": ("BSWV", "AMP"),
        "offset_v": ("BSWV", "OFST"),
        "start_hz": ("SWWV", "START"),
        "stop_hz": ("SWWV", "STOP"),
        "sweep_s": ("SWWV", "TIME"),
    }

    def _set_up(self, output: int, wave: Wave) -> None:
        settings = ["OUTP LOAD,HZ", "MDWV STATE,OFF", "BTWV STATE,OFF", "SWWV STATE,OFF"]
        if wave.rests(output):
            settings.append("BSWV WVTP,DC")
        else:
            settings += [
                "BSWV WVTP,SINE",
                "BSWV OFST,0",
                f"BSWV AMP,{wave.amplitude_vpp:.12g}",  # AMP is Vpp, whatever the panel shows.
                f"BSWV FRQ,{wave.frequency_hz:.12g}",
                f"BSWV PHSE,{PHASES_DEG[output - 1]}",
            ]
        settings.append(f"BSWV OFST,{wave.offset_v:.12g}")
        if wave.stop_hz is not None and not wave.rests(output):
            settings += [
                "SWWV STATE,ON",  # The rest is ignored until the sweep is on.
                f"SWWV START,{wave.frequency_hz:.12g}",
                f"SWWV STOP,{wave.stop_hz:.12g}",
                "SWWV SWMD,LINE",
                "SWWV DIR,UP",
                f"SWWV TIME,{wave.sweep_s:.12g}",
                "SWWV TRSR,INT",
            ]
        self._send(*(f"C{output}:{setting}" for setting in settings))

    def _high_impedance(self, output: int) -> bool:
        return self._field(output, "OUTP", "LOAD") == "HZ"

    def _read(self, output: int, setting: str) -> str:
        return self._field(output, *self.FIELDS[setting])

    def _field(self, output: int, group: str, key: str) -> str:
        answer = self._session.query(f"C{output}:{group}?")
        found = re.search(rf"[ ,]{key}, ?([^,]+)", answer)
        return found[1] if found else answer


@contextmanager
def open_instrument(resource_name: str, outputs: int) -> Iterator[Instrument]:
    """Open a VISA resource and choose its driver by *IDN?. Nothing else is sent to it."""
    try:
        import pyvisa
    except ImportError:
        raise InputError(
            "driving a generator needs PyVISA: pip install 'gridfreq[bench]', "
            "or use --generator manual"
        ) from None
    if outputs > 2:
        raise InputError("these generators have at most two outputs: use --outputs 1 or 2")
    with _explained(f"cannot open the generator {resource_name!r}"):
        resource = pyvisa.ResourceManager().open_resource(
            resource_name, read_termination="\n", write_termination="\n", timeout=TIMEOUT_MS
        )
    with closing(resource):
        session = _Session(resource)
        name = session.query("*IDN?")
        for driver in (Keysight33500, RigolDG, SiglentSDG):
            if re.match(driver.IDENTITY, name, re.IGNORECASE):
                yield driver(session, name, outputs)
                return
        raise InputError(
            f"{resource_name} answers {name!r}, which is not a Keysight 33500, Rigol DG or "
            "Siglent SDG. Any generator works with --generator manual"
        )


@contextmanager
def _explained(failure: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # VISA back ends raise all kinds, bare Exception among them.
        raise InputError(f"{failure}: {error}") from error


def _number(answer: str) -> float:
    """The number that an answer begins with, before any unit or text."""
    found = re.match(r"[-+]?\d+\.?\d*(e[-+]?\d+)?", answer, re.IGNORECASE)
    return float(found[0]) if found else math.nan
