"""Joins a run to the port and to the program's other readers. It does not stay in RAM."""

from gridfreq import __version__, chip
from gridfreq.app.gates import Gate, Rp2Gate
from gridfreq.app.messages import encoded
from gridfreq.buffers import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.app.program import Program

    Readers = dict[str, Any]


def readers_for(program: "Program", has_harmonics: bool, as_text: bool) -> "Readers":
    """The optional readers of a run, which load only if they are wanted."""
    readers: "Readers" = {}
    if as_text:
        from gridfreq.app.text import TextOutput

        readers["text"] = TextOutput(program.port)
    if has_harmonics:
        from gridfreq.app.harmonics import Harmonics

        readers["harmonics"] = Harmonics(program.port, program.board)
    return readers


def open_run(program: "Program", position: "Any", readers: "Readers") -> "list[Any]":
    """Number and describe the run that follows one at this `Port.position`, and `wire` it."""
    port, (last_run, sequence, piece, dropped) = program.port, position
    port.run, port.ends[-1] = (last_run + 1) & 0xFFFF, dropped
    port.kernel.begin(port.framer, port.run, sequence, piece)
    _describe(program)
    if "text" not in readers:
        port.texts.append(program.description)
    return wire(program, readers)


def _describe(program: "Program") -> None:
    board, note = program.board, program.engine_note
    description = {
        "version": __version__,
        "board": board.settings["board"],
        "boot_id": program.boot_id,
        "run": program.port.run,
        "engine": "portable" if note else "native",
        "engine_note": note,
        "rate_hz": board.rate_hz,
        "clock_ppm": board.run.clock_ppm,
        "delay_samples": board.meter.report.delay_samples,
        "report_samples": board.meter.report_samples,
        "meter_options": board.run.meter_options,
    }
    program.description = encoded(program.port, "description", description)


def wire(program: "Program", readers: "Readers") -> "list[Any]":
    """Give all of the board's readers, of which the port is one if it is to send the reports."""
    board, port = program.board, program.port
    program.readers, program.text, capture = readers, readers.get("text"), readers.get("capture")
    board.outlet = None if program.text else port.put_words
    if board.settings["baud"] != port.gate.baud:
        port.gate = gate_for(board.settings["baud"])
    # On a slow link the samples come first, then the reports, then their extras.
    spare_per_s = port.spare_frames_per_s() - (capture.frames_per_s if capture else 0)
    frames_a_report = spare_per_s * board.meter.report_samples / board.sampler.rate_hz
    port.report_extra = board.meter.report.extra if frames_a_report >= 2 else ints(0)
    sends_reports = frames_a_report >= 1 and not program.text
    return [program] + list(readers.values()) + ([port] if sends_reports else [])


def gate_for(baud: int) -> "Any":
    has_both = chip.NAME in ("ESP32C3", "ESP32S3")
    if baud or has_both:
        from gridfreq.app.uart import UartAndUsbGate, UartGate

        return UartAndUsbGate(baud, chip.NAME == "ESP32S3") if has_both else UartGate(baud)
    return Rp2Gate() if chip.NAME.startswith("RP2") else Gate()
