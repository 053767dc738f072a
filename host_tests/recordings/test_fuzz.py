"""Damaged files get rows or a message: never a traceback, a warning or a NaN."""

import io
import re

import numpy as np
import pytest
import soundfile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from recordings.waves import HZ, clock, comtrade, table, wave

from gridfreq_tools.recordings.capture import CaptureWriter

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIMES_S = clock(0.25, 800)
VALUES = wave(TIMES_S)
TOKENS = [b"", b"\n", b",", b";", b'"', b"\0", b"-", b"nan", b"inf", b"1e308", b"1e-308", b"0"]
TOKENS += [b"9" * 30, b"\xff\xff\xff\xff", b"\xff\xfe", b"12:00:00", b"\r", b".", b"\xd0\x90"]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 300) | st.integers(0, 10_000),
        st.sampled_from([0, 1, 4, 40, 10_000]),
        st.sampled_from(TOKENS) | st.binary(max_size=6),
    ),
    min_size=1,
    max_size=4,
)
FUZZ = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def samples():
    sound, capture = io.BytesIO(), io.BytesIO()
    soundfile.write(sound, VALUES, 800, "FLOAT", format="WAV")
    CaptureWriter(capture, 800, {"hold": True, "skew_s": 0}).feed(VALUES + 2048)
    cfg, dat = comtrade(VALUES, kind="ASCII", rates=(), stamps=TIMES_S * 1e6)
    binary = comtrade(VALUES, rates=[(800, 99), (800, 200)], stamps=TIMES_S * 1e6, kind="FLOAT32")
    return {
        "a.csv": {"a.csv": table(TIMES_S, VALUES).encode()},
        "b.csv": {
            "b.csv": table(TIMES_S, VALUES, time_format="2024-01-31 10:00:{:09.6f}").encode()
        },
        "a.wav": {"a.wav": sound.getvalue()},
        "a.gfcap": {"a.gfcap": capture.getvalue()},
        "a.cff": {"a.cff": f"--- file type: CFG ---\n{cfg}--- file type: DAT ---\n".encode() + dat},
        "a.cfg": {"a.cfg": binary[0].encode(), "a.dat": binary[1]},
        "a.dat": {"a.cfg": binary[0].encode(), "a.dat": binary[1]},
    }


SAMPLES = samples()


def damage(content, edits):
    for place, length, replacement in edits:
        place %= len(content) + 1
        content = content[:place] + replacement + content[place + length :]
    return content


@pytest.mark.parametrize("name", SAMPLES)
@FUZZ
@given(edits=EDITS)
def test_any_damage(estimate, write, name, edits):
    for companion, content in SAMPLES[name].items():
        write(content, companion)
    result = estimate(write(damage(SAMPLES[name][name], edits), name))
    assert result.code == 0 or (result.code == 2 and "gridfreq estimate: " in result.err)
    assert not re.search("nan|inf", result.out)


@FUZZ
@given(edits=EDITS)
def test_damaged_rows_never_give_a_wrong_ok(estimate, write, edits):
    header, rows = SAMPLES["a.csv"]["a.csv"].split(b"\n", 1)
    result = estimate(write(header + b"\n" + damage(rows, edits)))
    if result.code == 0:
        assert np.all(abs(result.column("frequency_hz") - HZ) < 0.05)
