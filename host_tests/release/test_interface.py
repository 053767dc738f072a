"""A program written for a release finds the same names, arguments, flags and columns."""

import importlib.util
import json
import shlex
import shutil
from array import array
from pathlib import Path

import pytest
from release import surface
from release.stored import RELEASES, folder, since, stored

from gridfreq import Estimator, Meter
from gridfreq.methods import METHODS, meter_params
from gridfreq.records import EVENTS, STATUSES
from gridfreq_tools import link, resources
from gridfreq_tools.compare import Candidate
from gridfreq_tools.conformance.standard import run_class
from gridfreq_tools.measure import run_meter
from gridfreq_tools.signals import ADCS, Adc, Scenario, parse
from gridfreq_tools.virtual import VirtualBoard

WORDS = {release: stored(release, "words.json") for release in RELEASES}
COLUMNS = [
    (release, *item) for release in RELEASES for item in stored(release, "columns.json").items()
]
# 1.0.0 stored no list of these.
FIRST_MODULES = ["faults", "emulator.jitter", "emulator.server", "benchmark.long_files"]


def of_any_release(key):
    return sorted({word for words in WORDS.values() for word in words.get(key, ())})


def breaks(released, today):
    """How a call that suited the released parameters could fail, or mean something else."""
    found = []
    for place, parameter in enumerate(released):
        name, _, default = parameter.lstrip("*").partition("=")
        if parameter.startswith(("**", "...")):
            matches = [each for each in today if each[:2] == parameter[:2]]
        else:
            rivals = today if parameter.startswith("*") else today[place : place + 1]
            matches = [each for each in rivals if each.lstrip("*").partition("=")[0] == name]
            matches = [each for each in matches if parameter[0] == "*" or each[0] != "*"]
        if not matches or (default and matches[0].partition("=")[2] != default):
            found.append(f"{parameter} has gone, moved or changed its default")
    known = {parameter.lstrip("*") for parameter in released}
    required = [each for each in today if "=" not in each and not each.startswith(("**", "..."))]
    return found + [f"{each} is now required" for each in required if each.lstrip("*") not in known]


@pytest.mark.parametrize(
    ("today", "count"),
    [("a b=1 new=0 *c=2 *more=3", 0), ("a b=1 c=2", 0), ("b=1 a *c=2", 2), ("a b=2 *c=2 *d", 2)],
)
def test_a_changed_signature_is_noticed(today, count):
    assert len(breaks(["a", "b=1", "*c=2"], today.split())) == count


@since("1.0.0")
def test_names_and_signatures(release):
    broken = {}
    for key, released in stored(release, "names.json").items():
        module, _, path = key.partition(":")
        name, _, member = path.partition(".")
        owner = getattr(importlib.import_module(module), name, None)
        if owner is None or (member and member not in surface.members(owner)):
            broken[key] = ["has gone"]
        elif released is not None:
            today = surface.parameters(getattr(owner, member) if member else owner)
            broken[key] = breaks(released, today)
    assert {key: found for key, found in broken.items() if found} == {}


def test_attributes_of_a_meter_and_an_estimator():
    meter, estimator = Meter(3200), Estimator("aclms", 3200, initial_hz=50.5)
    meter.feed(array("H", Scenario(duration_s=0.3).sample(3200, Adc()).counts.tobytes()))
    assert (meter.report_samples, meter.tick_samples, meter.clipped_samples) == (64, 16, 0)
    assert 0 < meter.window_s < 0.3 and not meter.tripped and meter.event.name in EVENTS
    assert meter.engine == estimator.engine and estimator.delay_samples >= 0
    assert estimator.frequency_uhz == pytest.approx(50_500_000, abs=100)
    assert (len(meter.report.ints), len(meter.report.floats)) == (7, 5)
    assert (len(meter.event.ints), len(meter.event.floats)) == (5, 2)


def test_attributes_that_1_1_0_documents():
    meter = Meter(3200, engine="portable")
    assert meter.engine_note and Estimator("aclms", 3200, engine="portable").engine_note
    assert meter.report.delay_samples > 0 and meter.report.rate_hz == 3200
    (result,) = run_class(Candidate("quarter-cycle"), "P", "latency", nominal_hz=60)
    assert result.test == "latency" and result.quantity
    assert result.passed and 0 < result.measured <= result.limit


@since("1.0.0")
def test_flags(release):
    released = stored(release, "flags.json")
    today = {command: surface.flags(command) for command in {key.split()[0] for key in released}}
    for key, was in released.items():
        command, name = key.split()
        now = today[command].pop(name)
        assert now["required"] <= was["required"], key
        assert now["values"] == was["values"] or now["values"] in ("?", "*", "+"), key
        assert not now["choices"] or set(was["choices"] or [None]) <= set(now["choices"]), key
    assert not [name for new in today.values() for name, flag in new.items() if flag["required"]]


@pytest.mark.parametrize(("release", "command", "header"), COLUMNS)
def test_columns_keep_their_places(gridfreq_cli, tmp_path, monkeypatch, release, command, header):
    monkeypatch.chdir(shutil.copytree(folder(release), tmp_path / release))
    if "sag.csv" in command:
        gridfreq_cli("simulate", "sag-d", "duration_s=1.5", "-o", "sag.csv")
    result = gridfreq_cli(*shlex.split(command))
    assert result.code == 0 and (result.out.splitlines()[0] + ",").startswith(header + ",")


@since("1.0.0")
def test_words_keep_their_meaning(release):
    released = WORDS[release]
    assert list(STATUSES[: len(released["statuses"])]) == released["statuses"]
    assert list(EVENTS[: len(released["events"])]) == released["events"]
    assert set(released["adcs"]) <= set(ADCS)
    for name, words in released["scenarios"].items():
        assert parse(name) == parse(words)
    for board in released["boards"]:
        assert (resources.BOARDS_DIR / board / "board.json").exists()


@pytest.mark.parametrize("method", ["quarter-cycle", *of_any_release("methods")])
def test_methods_keep_their_names(method):
    counts = Scenario(duration_s=0.2).sample(3200, Adc()).counts
    assert run_meter(counts, 3200, method=method).reports[-1].samples == 640


@since("1.1.0")
def test_the_registry_keeps_its_methods(release):
    assert set(WORDS[release]["methods"]) <= set(METHODS)
    assert 0 < meter_params("aclms", 800, 50, 3)["mu"] < 1


@since("1.1.0")
def test_a_board_keeps_its_defaults_and_commands(release, tmp_path):
    with VirtualBoard(folder=tmp_path):
        (tmp_path / "gridfreq.json").write_text('{"sampler": "virtual"}')
    virtual = VirtualBoard(folder=tmp_path, realtime=False)
    with virtual, link.connect(virtual.port, timeout_s=60) as board:
        settings, usages = board.settings(), board.command("help").split(", ")
    defaults = WORDS[release]["settings"]
    assert {key: settings[key] for key in defaults} == defaults
    assert set(WORDS[release]["commands"]) <= {usage.split()[0] for usage in usages}


def test_the_selftest_keeps_its_fields(gridfreq_cli):
    with VirtualBoard(realtime=False) as virtual:
        result = gridfreq_cli("selftest", "--port", virtual.port, "--json")
    assert set(of_any_release("selftest")) <= set(json.loads(result.out))


@pytest.mark.parametrize("module", sorted({*FIRST_MODULES, *of_any_release("modules")}))
def test_documented_modules_can_still_be_run(module):
    if importlib.util.find_spec(f"gridfreq_tools.{module}").submodule_search_locations:
        module += ".__main__"
    source = importlib.util.find_spec(f"gridfreq_tools.{module}").origin
    assert 'if __name__ == "__main__":' in Path(source).read_text(encoding="utf-8")
    importlib.import_module(f"gridfreq_tools.{module}")
