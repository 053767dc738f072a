"""Scenarios written as words or kept in a file."""

import json
import math
import os
from pathlib import Path
from typing import Any

from gridfreq_tools import changes
from gridfreq_tools.errors import InputError
from gridfreq_tools.signals.part import Addition, Envelope, FrontEnd, Motion, Part
from gridfreq_tools.signals.random_grids import RandomGrid, RandomIsland
from gridfreq_tools.signals.scenario import Scenario
from gridfreq_tools.signals.settings import Settings

FILE_VERSION = 1
_MAX_FILE_BYTES = 1_000_000

SCENARIOS = {
    "steady": "",
    **{f"sag-{kind.lower()}": f"sag:type={kind}" for kind in "ABCDEFG"},
    "harmonics": "harmonic:order=3,level=0.05 harmonic:order=5,level=0.06"
    " harmonic:order=7,level=0.05",
    "interruption": "phase-loss:phases=abc,duration_s=0.5",
    "fault": "sag:type=D,degrees=-20,start_s=0.5 frequency-step:hz=-0.5,start_s=1.1 duration_s=1.5",
    "cascade": "sag:type=C,voltage=0.7,start_s=0.5,duration_s=0.5"
    " sag:type=D,voltage=0.7,start_s=1,duration_s=0.5 phase-loss:start_s=1.5,duration_s=0.5"
    " phase-jump:start_s=2.5 ramp:hz_s=-0.5,start_s=3,duration_s=1 duration_s=4.5",
}
_RANDOM_SCENARIOS: dict[str, type[RandomGrid | RandomIsland]] = {
    kind.kind(): kind for kind in (RandomGrid, RandomIsland)
}


def part_kinds() -> dict[str, type[Part]]:
    families = (Envelope, Motion, Addition, FrontEnd)
    return {part.kind(): part for family in families for part in family.__subclasses__()}


def parse(*texts: str | Path, **settings: Any) -> Scenario:
    """Make a scenario from words such as "sag-d ramp:hz_s=-1,start_s=2 duration_s=5".

    A word is a named scenario, a part, a setting or a scenario file. `settings` have the last say.
    """
    scenario = Scenario()
    for text in map(str, texts):
        for word in [text] if _is_file_name(text) and os.path.exists(text) else text.split():
            scenario = _with_word(scenario, word)
    return scenario.but(**settings)


def parse_settings(text: str) -> dict[str, Any]:
    """Read "key=value,key=value", where a value is a number, a/b/c, true, false or a word."""
    pairs = [pair.partition("=") for pair in text.split(",") if pair]
    for key, equals, _ in pairs:
        if not equals:
            raise InputError(f"{key!r} in {text!r} is not KEY=VALUE")
    return {key: _value(value) for key, _, value in pairs}


def to_words(scenario: Scenario) -> str:
    """The words that `parse` turns back into this scenario."""
    parts = [f"{part.kind()}:{changed_settings(part)}".rstrip(":") for part in scenario.parts]
    return " ".join([*parts, changed_settings(scenario)]).strip() or "steady"


def changed_settings(settings: Settings) -> str:
    """Those that differ from their defaults, as `parse_settings` reads them."""
    return _words({k: v for k, v in settings.settings.items() if v != getattr(type(settings), k)})


def catalogue() -> str:
    """Every word that `parse` takes, with its defaults."""
    lines = ["Named scenarios:"]
    lines += [f"  {name:<14}{words}".rstrip() for name, words in SCENARIOS.items()]
    for title, kinds in (("Random scenarios:", _RANDOM_SCENARIOS), ("Parts:", part_kinds())):
        lines += ["", title]
        for name, kind in kinds.items():
            summary = str(kind.__doc__).splitlines()[0].replace("`", "")
            lines += [f"  {name}:{_words(kind().settings)}", f"      {summary}"]
    return "\n".join([*lines, "", "Settings of the whole:", f"  {_words(Scenario().settings)}"])


def to_json(scenario: Scenario) -> str:
    """The text of a scenario file. JSON has no infinity, so a part that never ends has null."""
    parts = [
        {"part": part.kind()}
        | {key: None if value == math.inf else value for key, value in part.settings.items()}
        for part in scenario.parts
    ]
    content = {"gridfreq_scenario": FILE_VERSION, **scenario.settings, "parts": parts}
    return json.dumps(content, indent=2) + "\n"


def _words(settings: dict[str, Any]) -> str:
    return ",".join(
        f"{key}={'/'.join(map(str, value)) if isinstance(value, tuple) else value}"
        for key, value in settings.items()
    )


def _is_file_name(word: str) -> bool:
    return word.lower().endswith(".json")


def _with_word(scenario: Scenario, word: str) -> Scenario:
    if _is_file_name(word):
        return _with_file(scenario, Path(word))
    if word in SCENARIOS:
        for inner in SCENARIOS[word].split():
            scenario = _with_word(scenario, inner)
        return scenario
    kind, _, settings = word.partition(":")
    if "=" in kind:
        return _with_settings(scenario, parse_settings(word))
    if kind in _RANDOM_SCENARIOS:
        _RANDOM_SCENARIOS[kind].check_names(parse_settings(settings))
        drawn = _RANDOM_SCENARIOS[kind](**parse_settings(settings)).scenario()
        return scenario.but(*drawn.parts, **drawn.settings)
    return scenario.but(_part(kind, parse_settings(settings)))


def _with_settings(scenario: Scenario, settings: dict[str, Any]) -> Scenario:
    Scenario.check_names(settings)
    return scenario.but(**settings)


def _with_file(scenario: Scenario, path: Path) -> Scenario:
    try:
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise InputError(f"a scenario file is at most {_MAX_FILE_BYTES:,} bytes")
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        version = content.pop("gridfreq_scenario", None) if isinstance(content, dict) else None
        if type(version) is not int or version < 1:
            raise InputError(
                f'a scenario file is an object with "gridfreq_scenario": {FILE_VERSION}'
            )
        if version > FILE_VERSION:
            raise InputError(f"its version, {version}, is newer than this gridfreq's: upgrade")
        entries = content.pop("parts", [])
        if not isinstance(entries, list) or not all(isinstance(item, dict) for item in entries):
            raise InputError('"parts" must be a list of objects')
        return _with_settings(scenario.but(*map(_part_from_json, entries)), content)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from error


def _part_from_json(entry: dict[str, Any]) -> Part:
    kind = str(entry.pop("part", ""))
    return _part(kind, {key: math.inf if value is None else value for key, value in entry.items()})


def _part(kind: str, settings: dict[str, Any]) -> Part:
    kinds = part_kinds()
    if kind not in kinds:
        raise InputError(
            f"{kind!r} is neither a part ({', '.join(kinds)}), "
            f"a random scenario ({', '.join(_RANDOM_SCENARIOS)}) "
            f"nor a named scenario ({', '.join(SCENARIOS)}), which takes no settings"
        )
    kinds[kind].check_names(settings)
    return kinds[kind](**settings)


def _value(text: str) -> Any:
    if "/" in text:
        return tuple(map(_value, text.split("/")))
    return changes.parse(f"value={text}")[1]
