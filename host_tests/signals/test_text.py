import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq_tools.errors import InputError
from gridfreq_tools.signals import SCENARIOS, Ramp, Sag, Scenario, Unbalance, parse, text

NAMES = [*SCENARIOS, *text.part_kinds()]


def test_version_1_of_the_file_and_the_same_words_keep_their_meaning():
    expected = Scenario(
        Sag("D", 0.4, "b", start_s=0.5, duration_s=0.1),
        Unbalance((1, 0.7, 0.3)),
        Ramp(-1),
        duration_s=2,
        nominal_hz=60,
        offset_hz=0.1,
        degrees=30,
    )
    assert parse(Path(__file__).with_name("scenario_v1.json")) == expected
    assert expected == parse(
        "sag:type=D,voltage=0.4,phase=b,start_s=0.5,duration_s=0.1 unbalance:amplitudes=1/0.7/0.3",
        "ramp:hz_s=-1 duration_s=2,offset_hz=0.1 degrees=30 nominal_hz=50",
        nominal_hz=60,
    )


@pytest.mark.parametrize("name", NAMES)
def test_every_scenario_survives_words_and_a_file(name, tmp_path):
    scenario = parse(name, phases=1)
    assert parse(text.to_words(scenario)) == scenario
    path = tmp_path / "a name with spaces.json"
    path.write_text(text.to_json(scenario))
    assert parse(path) == scenario


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sagg", "neither a part"),
        ("sag:depth=1", "it has start_s, duration_s, type, voltage"),
        ("sag:type=H", "one of A, B"),
        ("sag:voltage=nan", "from 0 to 1"),
        ("sag:voltage", "not KEY=VALUE"),
        ("unbalance:amplitudes=1/2", "three numbers"),
        ("phases=2", "one of 3, 1"),
        ("self=1", "no setting 'self'"),
        ("absent.json", "cannot read"),
    ],
)
def test_bad_words_are_refused_with_the_cure(words, message):
    with pytest.raises(InputError, match=message):
        parse(words)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"gridfreq_scenario": 2}', "newer"),
        ("[]", "gridfreq_scenario"),
        ("{", "line 1"),
        ("[" * 100_000, "recursion"),
        ('{"gridfreq_scenario": 1, "parts": [3]}', "list of objects"),
        (" " * 2_000_000, "at most"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_are_refused_with_the_cause(content, message, tmp_path):
    (path := tmp_path / "bad.json").write_text(content)
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        parse(path)


values = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.just(10**400)
    | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=3),
)


@given(st.sampled_from(list(text.part_kinds())), st.data())
def test_any_file_is_refused_or_gives_finite_samples(tmp_path_factory, kind, data):
    key = data.draw(st.sampled_from(list(text.part_kinds()[kind]().settings)))
    content = {"gridfreq_scenario": 1, "parts": [{"part": kind, key: data.draw(values)}]}
    (path := tmp_path_factory.getbasetemp() / "fuzzed.json").write_text(json.dumps(content))
    with suppress(InputError):
        assert np.isfinite(parse(path).sample(100).samples).all()
