import csv
import json
import tempfile
from array import array
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq.records import Event
from gridfreq_tools import link
from gridfreq_tools.errors import InputError
from gridfreq_tools.monitor import table
from gridfreq_tools.monitor.feed import Break, Entry
from gridfreq_tools.monitor.log import Log

VERSION_1 = {
    "csv": """\
version,utc,record,time_s,frequency_hz,rocof_hz_s,status,rms_a_v,rms_b_v,rms_c_v,unbalance,\
circularity,phase_order,frequency_10s_hz,event,duration_s,value,sag_type,phases,thd,harmonics,detail
1,2027-01-15T08:00:00.250Z,report,0.990000,49.987654,-0.1250,ok,230,231,229,0.25000,0.50000,abc,\
,,,,,,,,
1,2027-01-15T08:00:00.250Z,event,0.750000,,,,,,,,,,,sag,0.2500,0.5,D,a,,,
1,2027-01-15T08:00:00.250Z,harmonics,,,,,,,,,,,,,,,,b,0.05,h3=0.03000 h5=0.04000,
1,2027-01-15T08:00:00.250Z,gap,,,,gap,,,,,,,,,,,,,,,"'=one, line"
""",
    "jsonl": """\
{"version":1,"utc":"2027-01-15T08:00:00.250Z","record":"report","time_s":0.99,\
"frequency_hz":49.987654,"rocof_hz_s":-0.125,"status":"ok","rms_a_v":230.0,"rms_b_v":231.0,\
"rms_c_v":229.0,"unbalance":0.25,"circularity":0.5,"phase_order":"abc","frequency_10s_hz":null}
{"version":1,"utc":"2027-01-15T08:00:00.250Z","record":"event","time_s":0.75,"event":"sag",\
"duration_s":0.25,"value":0.5,"sag_type":"D","phases":"a"}
{"version":1,"utc":"2027-01-15T08:00:00.250Z","record":"harmonics","phases":"b","thd":0.05,\
"harmonics":{"3":0.03,"5":0.04}}
{"version":1,"utc":"2027-01-15T08:00:00.250Z","record":"gap","status":"gap","detail":"=one, line"}
""",
}


@pytest.mark.parametrize("form", table.FORMATS)
def test_version_1_is_pinned(form, tmp_path, monkeypatch, report):
    monkeypatch.setattr(table, "time", SimpleNamespace(time=lambda: 18e8, monotonic=lambda: 7))
    sag = Event(3200.0)
    sag.ints[:], sag.floats[:] = array("i", (0, 3201, 1, 4, 1)), array("f", (0.25, 0.5))
    harmonics = link.Harmonics("b", 0.05, {3: 0.03, 5: 0.04})
    with closing(Log(tmp_path / "log", form)) as log:
        for message in (report(1, 49.987654, -0.125), sag, None, harmonics, Break("=one,\nline")):
            log.add(Entry(message, 7.25))
        assert (tmp_path / "log").read_text() == VERSION_1[form]  # Nothing waits in a buffer.


@given(st.sampled_from(table.FORMATS), st.integers(0, 800), st.sampled_from([0, 100_000]))
def test_a_log_cut_anywhere_keeps_its_whole_rows_and_marks_the_gap(form, length, zeros):
    cut = VERSION_1[form][:length]
    whole = cut[: cut.rfind("\n") + 1]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log")
        path.write_text(cut + "\0" * (zeros if whole else 0))  # As a power cut can leave it
        with closing(Log(path, form)) as log:
            log.add(Entry(Break("new"), 0))
        text = path.read_text()
    assert text.startswith(whole)
    lines = text.splitlines()
    rows = list(csv.DictReader(lines) if form == "csv" else map(json.loads, lines))
    kept = whole.count("2027-01-15")
    marks = ["the monitor was not running"] if kept else []
    assert [row["detail"] for row in rows[kept:]] == [*marks, "new"]


@pytest.mark.parametrize(
    ("form", "text", "message"),
    [
        ("csv", "time_s,frequency_hz\n0.1,50", "not a csv log"),
        ("csv", "a note with no line end", "not a csv log"),
        ("csv", VERSION_1["jsonl"], "not a csv log"),
        ("jsonl", VERSION_1["csv"], "not a jsonl log"),
        ("jsonl", '{"version":1,"name":"other"}', "not a jsonl log"),
        ("csv", "version,utc,more\n2,2030,x\n", "version 2 log"),
        ("jsonl", '{"version":12,"utc":""}\n', "version 12 log"),
    ],
    ids=range(7),
)
def test_any_other_file_is_refused_and_untouched(tmp_path, form, text, message):
    path = tmp_path / "log"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        Log(path, form)
    assert path.read_text() == text


def test_two_monitors_cannot_share_a_log(tmp_path):
    with closing(Log(tmp_path / "log", "csv")), pytest.raises(InputError, match="another monitor"):
        Log(tmp_path / "log", "csv")
