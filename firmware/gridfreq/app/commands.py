"""The ASCII commands. Each line gets one reply, and a refused one changes nothing.

Garbage ends in a collection, during which an ESP32 takes no samples. So the replies that a host
may ask for again and again are kept, and giving one again allocates nothing.
"""

import sys

from gridfreq import chip, engine
from gridfreq.app.messages import cause_of, encoded, reply_of
from gridfreq.app.pacer import Pacer
from gridfreq.app.port import LONGEST_COMMAND
from gridfreq.app.program import EVENTS, Program
from gridfreq.buffers import TidyHeap
from gridfreq.passwords import named, redacted, shown

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EVENT_FIELDS = ("duration_s", "value", "sag_type", "phases", "utc")
_MOST_WAITING_REPLIES = 8
_MOST_KEPT_REPLIES = 6
_AGO_KEY, _AGO_DIGITS = b'"ago_s":', 9


def obey(program: Program, line: "bytes | bytearray") -> None:
    texts = program.port.texts
    if line in (b"help", b"events", b"reset-trips") or line.startswith(b"get"):
        message = _kept_reply(program, line)
        if line == b"events" and message not in texts:  # Not while it is half sent.
            _write_ages(program, message[1])
    else:
        program.kept_replies.clear()
        message = _reply(program, line)
    if len(texts) < _MOST_WAITING_REPLIES:  # More means that nobody is reading them.
        texts.append(message)


def report_fault(program: Program) -> None:
    # The error's own words could hold a password.
    fault = "a service failed with " + type(program.board.service_error).__name__
    port = program.port
    port.texts.append(program.text.lines(fault) if program.text else encoded(port, "fault", fault))


def _kept_reply(program: Program, line: "bytes | bytearray") -> "tuple[int, bytearray]":
    if line == b"reset-trips":
        program.board.reset_trips()
    # What the reply depends on, but for the settings.
    state = program.health[EVENTS] if line == b"events" else program.board.tripped
    replies = program.kept_replies
    for kept in replies:
        if line == kept[0] and state == kept[1]:
            return kept[2]
    replies.append((bytes(line), state, _reply(program, line)))
    if len(replies) > _MOST_KEPT_REPLIES:
        replies.pop(0)
    return replies[-1][2]


def _write_ages(program: Program, reply: bytearray) -> None:
    """Bring each `ago_s` up to date, in the room that `_events` left for it."""
    end = 0
    for number in range(program.events.waiting):
        end = reply.find(_AGO_KEY, end) + len(_AGO_KEY) + bool(program.text) + _AGO_DIGITS
        ago_s = program.event_ago_s(program.events.waiting - 1 - number)
        for place in range(_AGO_DIGITS):
            reply[end - 1 - place] = ord("0") + ago_s % 10 if ago_s or not place else ord(" ")
            ago_s //= 10


def _reply(program: Program, line: "bytes | bytearray") -> "tuple[int, bytearray]":
    text = program.text  # That of the run which the command came in.
    reply: "dict[str, Any]" = {"command": ""}
    try:
        if len(line) > LONGEST_COMMAND or max(line) > 126 or min(line) < 32:
            raise ValueError("a command is at most %d characters of plain ASCII" % LONGEST_COMMAND)
        reply["command"] = redacted(line.decode())
        name, *words = _words(line.decode()) or ["help"]
        if name not in _COMMANDS:
            raise ValueError(
                "no command is named %s; there are %s" % (named(name), _help(program, []))
            )
        action, usage = _COMMANDS[name]
        if words and not usage:
            raise ValueError("%s takes no arguments" % name)
        value = _slowly(program, action, words) if type(action) is str else action(program, words)
        if name == "set" and "handover" in value:  # The next start replies.
            news = dict(value["handover"], command=reply["command"])
            engine.module("app.handover").hand_over(program, news)
        reply["value"] = value
    except Exception as error:  # Not even full flash is a reason to stop measuring.
        reply["error"] = cause_of(error)
    message = reply_of(program, reply, text)
    if reply["command"].strip() == "events":
        _write_ages(program, message[1])
    return message


def _slowly(program: Program, action: str, words: "list[str]") -> "Any":
    """Load a slow command, carry it out, and let go of all that it loaded but the services."""
    module, function = action.split(".")
    pacer, before = Pacer(program), list(sys.modules)
    try:
        pacer.start()
        if function != "selftest":  # The others' imports alone could take the radio's RAM.
            chip.hold_room(program.board.settings)
        with TidyHeap():
            command = getattr(engine.module("app." + module), function)
        return command(program, words, pacer)
    except (MemoryError, ImportError):  # As in `cause_of`, either means too little RAM.
        if function != "set_":
            raise
        return {"handover": {"unchecked": words}}  # That also completes a change left half made.
    finally:
        chip.give_room()
        engine.unload([name for name in sys.modules if not _stays(name, program, before)])
        pacer.stop()


def _stays(module: str, program: Program, before: "list[str]") -> bool:
    part = module.split(".")[1] if "." in module else ""
    if part in ("net", "clock"):
        return part in program.board.services
    # An ESP32 never frees machine code, so it would come to hold a second copy.
    return module in before or (part == "native" and sys.platform == "esp32")


def _words(line: str) -> "list[str]":
    """Split at spaces, but for those in a value that begins with a double quote."""
    words: "list[str]" = []
    for piece in line.split(" "):
        value = words[-1].partition("=")[2] if words else ""
        if value[:1] == '"' and value.replace("\\\\", "").replace('\\"', "").count('"') == 1:
            words[-1] += " " + piece
        elif piece:
            words.append(piece)
    return words


def _help(_program: Program, _words: "list[str]") -> str:
    return ", ".join((name + " " + _COMMANDS[name][1]).strip() for name in sorted(_COMMANDS))


def _get(program: Program, keys: "list[str]") -> "dict[str, Any]":
    settings = shown(program.board.settings)
    for key in keys:
        if key not in settings:
            raise ValueError("no setting is named %s" % named(key))
    return {key: settings[key] for key in keys} if keys else settings


def _reset_trips(program: Program, _words: "list[str]") -> str:
    program.board.reset_trips()
    if program.board.tripped:
        raise ValueError("what tripped is still past its limit")
    return "ok"


def _events(program: Program, _words: "list[str]") -> "list[dict[str, Any]]":
    entries = []
    for age in range(program.events.waiting - 1, -1, -1):
        event = program.events.peek(age)
        entry = {key: getattr(event, key) for key in _EVENT_FIELDS}
        entries.append(dict(entry, event=event.name, ago_s=10**_AGO_DIGITS - 1))
    return entries


# An action that is text names a slow command's module and function. The others import nothing.
_COMMANDS: "dict[str, tuple[Any, str]]" = {
    "capture": ("slow_commands.capture", "on|off"),
    "clock": ("change.clock", "PPM UNCERTAINTY_PPM"),
    "events": (_events, ""),
    "frames": ("slow_commands.frames", ""),
    "get": (_get, "[KEY...]"),
    "help": (_help, ""),
    "methods": ("slow_commands.methods", ""),
    "reset-trips": (_reset_trips, ""),
    "selftest": ("slow_commands.selftest", ""),
    "set": ("change.set_", "KEY=VALUE..."),
}
