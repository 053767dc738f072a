"""Finds the phase voltages among a file's channels, by their names and by what they carry."""

import cmath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from gridfreq_tools.errors import InputError
from gridfreq_tools.recordings.source import Channel, Notes
from gridfreq_tools.recordings.tones import Tone

_ALPHABETS = ("ABC", "RST", "123", "RYB", "UVW", "XYZ")
_LOOKALIKES = str.maketrans("АВСК", "ABCK")  # Cyrillic
_VOLT = r"(?<![A-Z])(?:VOLT(?:AGE)?S?|[UVE])[ _]?(?:PH(?:ASE)?)?[ _(]?"
_END = r"(?:[ _-]?[NGE0])?(?![A-Z])"
_LABELS = (
    _VOLT + r"L?([123])(?:[ _-]?L?([123]))?" + _END + r"(?!\d)",
    _VOLT + r"L?([ABCRSTYUVW])(?:-?L?([ABCRSTYUVW]))?" + _END,
    r"(?<![A-Z])L([123])(?:[ _-]?L([123]))?" + _END,
    r"(?:PHASE[ _]?|(?<![A-Z0-9])(?=[ABCRST]))([ABCRSTY123])(?:-?([ABCRST]))?" + _END,
)
_VOLTS = r"[KM]?(V|B|VOLTS?|VAC)|伏"
_NO_UNIT = r"|P\.?U\.?|NONE|COUNTS?|-"
_CURRENT = r"(?<![A-Z])3?I[ _]?L?[ABCRSTNG0-4]?(?![A-Z])|CURR|AMPS|STROM|电流"
_DERIVED = (
    r"(?<![A-Z])(MAG\w*|ANG(LE)?|RMS|HZ|[UV]?DC|[UV]?BAT\w*|TEMP\w*|TRIG\w*|ROCOF)(?![A-Z])|FREQ"
    r"|(?<![A-Z])3?[UV][ _]?[0ON](?![A-Z0-9])|NEUTRAL"
)


@dataclass(frozen=True)
class Choice:
    """Channels to measure, in phase order.

    Two are line voltages. `signs` then turn them to run the same way round, so that the third
    is the negative of their sum.
    """

    indexes: tuple[int, ...]
    signs: tuple[int, ...] = (1, 1, 1)

    def names(self, channels: Sequence[Channel]) -> str:
        return ",".join(channels[index].name for index in self.indexes)


def named_choice(names: Sequence[str], channels: Sequence[Channel]) -> Choice:
    """Follow --channels: names, or numbers counted from 1."""
    indexes = tuple(_find(name.strip(), channels) for name in names)
    if not 1 <= len(indexes) <= 3 or len(set(indexes)) < len(indexes):
        raise InputError("--channels takes one voltage, two line voltages or three phases")
    if len(indexes) != 2:
        return Choice(indexes)
    first, second = (_label(channels[index])[1] for index in indexes)
    if len(first) == len(second) == 1 and not first.isdigit():
        raise InputError("two channels must be line voltages: give one phase or all three")
    opposed = len(first) == len(second) == 2 and (first[0] == second[0] or first[1] == second[1])
    return Choice(indexes, (1, -1 if opposed else 1))


def _find(name: str, channels: Sequence[Channel]) -> int:
    for fold in (str, lambda text: "".join(text.casefold().split())):
        found = [i for i, channel in enumerate(channels) if fold(channel.name) == fold(name)]
        if len(found) == 1:
            return found[0]
    if re.fullmatch(r"[0-9]{1,5}", name) and 1 <= int(name) <= len(channels):
        return int(name) - 1
    count = "more than one" if found else "no"
    raise InputError(f"{count} channel is called {name!r}; by number they are {listing(channels)}")


def listing(channels: Sequence[Channel]) -> str:
    names = [f"{number}: {channel.name}" for number, channel in enumerate(channels[:100], 1)]
    return ", ".join(names) + (", ..." if len(channels) > 100 else "")


def possible_voltages(channels: Sequence[Channel]) -> list[int]:
    """Leave out currents, magnitudes, angles, neutrals, batteries and the like."""
    found = []
    for index, channel in enumerate(channels):
        name, unit = (text.upper().translate(_LOOKALIKES) for text in (channel.name, channel.unit))
        unstated = re.fullmatch(_NO_UNIT, unit) and not re.search(_CURRENT, name)
        if (re.fullmatch(_VOLTS, unit) or unstated) and not re.search(_DERIVED, name):
            found.append(index)
    return found or ([0] if len(channels) == 1 else [])


def _label(channel: Channel) -> tuple[str, str]:
    """Split a name into what a set's channels share, and the phase or the pair of phases."""
    name = channel.name.upper().translate(_LOOKALIKES)
    for pattern in _LABELS:
        for found in reversed(list(re.finditer(pattern, name))):
            rest = name[: found.start()] + name[found.end() :]
            return re.sub(r"[\d\W_]", "", rest), found[1] + (found[2] or "")
    found_phase = re.fullmatch(r"L?([A-Z123]{1,2}?)[NG]?", channel.phase.upper())
    return "", found_phase[1] if found_phase else ""


def _named_sets(channels: Sequence[Channel], indexes: Sequence[int]) -> list[list[Choice]]:
    """Give the sets of three phases, and the sets of line voltages."""
    groups: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index in indexes:
        shared, label = _label(channels[index])
        groups[shared][label].append(index)
    phases: list[Choice] = []
    lines: list[Choice] = []
    for group in groups.values():
        for a, b, c in map(list, _ALPHABETS):
            phases += map(Choice, zip(group[a], group[b], group[c], strict=False))
            sides = [
                [
                    (index, sign)
                    for label, sign in ((x + y, 1), (y + x, -1))
                    for index in group[label]
                ]
                for x, y in ((a, b), (b, c), (c, a))
            ]
            if sides[0] and sides[2] and not sides[1]:
                sides = [sides[2], sides[0]]
            if sum(map(bool, sides)) > 1:
                for members in zip(*filter(None, sides), strict=False):
                    lines.append(Choice(*zip(*members, strict=True)))
    return [sorted(sets, key=lambda choice: choice.indexes) for sets in (phases, lines)]


def _unnamed_sets(indexes: Sequence[int], tones: Mapping[int, Tone]) -> Iterator[Choice]:
    """Three channels on their own, or three neighbours a third of a turn apart."""
    live = [index for index in indexes if index in tones and tones[index].is_mains]
    if len(indexes) == 3:
        if len(live) == 3 or (len(live) == 2 and _are_phases(*(tones[index] for index in live))):
            yield Choice(tuple(indexes))
        return
    while len(live) >= 3:
        a, b, c = (tones[index] for index in live[:3])
        found = _are_phases(a, b) and _are_phases(b, c) and _are_phases(c, a)
        if found:
            yield Choice(tuple(live[:3]))
        live = live[3 if found else 1 :]


def _are_phases(one: Tone, other: Tone) -> bool:
    size, angle = cmath.polar(one.phasor / other.phasor)
    return 1 / 3 < size < 3 and abs(abs(angle) - cmath.tau / 3) < 0.5


def choose(
    channels: Sequence[Channel], indexes: Sequence[int], tones: Mapping[int, Tone], notes: Notes
) -> Choice:
    """Choose among `indexes`. `tones` has those of them that are not dead.

    Candidates at one frequency are one grid, and the first will do. Otherwise the user must choose.
    """
    # The voltage is the cleanest of several waveforms.
    singles = sorted(indexes, key=lambda i: -round(tones[i].purity, 2) if i in tones else 0)
    tiers = [
        *_named_sets(channels, indexes),
        list(_unnamed_sets(indexes, tones)),
        [Choice((index,)) for index in singles],
    ]
    for rank, tier in enumerate(tiers):
        live = {choice: hz for choice in tier if (hz := _frequency_hz(choice, tones, rank >= 2))}
        if not live:
            continue
        chosen, *others = live
        if max(live.values()) - min(live.values()) > _tolerance_hz(tones):
            found = (f"\n  --channels '{c.names(channels)}'  ({live[c]:.2f} Hz)" for c in live)
            raise InputError("its voltages differ in frequency, so choose:" + "".join(found))
        if others:
            shown = "; ".join(choice.names(channels) for choice in others[:12])
            notes.add(f"others at the same frequency, which --channels can choose: {shown}")
        return chosen
    return next(tier[0] for tier in tiers if tier)


def _frequency_hz(choice: Choice, tones: Mapping[int, Tone], strict: bool) -> float | None:
    """The frequency of a set that carries mains. If `strict`, it must carry nothing else."""
    members = [tones[index] for index in choice.indexes if index in tones]
    mains = [tone for tone in members if tone.is_mains]
    if not mains:
        return None
    found_hz = median(tone.frequency_hz for tone in mains)
    strong = 0.1 * max(abs(tone.phasor) for tone in mains)
    limit_hz = _tolerance_hz(tones) * (2 if strict else 20)
    strays = [
        tone
        for tone in (members if strict else mains)
        if abs(tone.phasor) > strong and abs(tone.frequency_hz - found_hz) > limit_hz
    ]
    return None if strays else found_hz


def _tolerance_hz(tones: Mapping[int, Tone]) -> float:
    return 0.05 * next(iter(tones.values())).resolution_hz
