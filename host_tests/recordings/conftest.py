import csv
import io

import numpy as np
import pytest
import soundfile
from recordings.waves import HZ


class Result:
    def __init__(self, run):
        self.code, self.out, self.err = run.code, run.out, run.err
        self.rows = list(csv.DictReader(io.StringIO(run.out)))
        self.statuses = [row.get("status") for row in self.rows]

    def column(self, name, statuses=("ok",)):
        assert self.code == 0, self.err
        return np.array([float(row[name]) for row in self.rows if row["status"] in statuses])

    def reads(self, hz=HZ, within_hz=0.001, share=0.75):
        """Check that enough rows are ok, and that every one of those is right."""
        found_hz = self.column("frequency_hz")
        settled = len(self.rows) - self.statuses.count("settling")
        assert len(found_hz) >= max(share * settled, 1), self.err
        assert found_hz == pytest.approx(hz, abs=within_hz), self.err
        return self

    def refuses(self, *causes):
        assert (self.code, self.out) == (2, ""), self.err
        for cause in causes:
            assert cause in self.err
        return self


@pytest.fixture
def estimate(gridfreq_cli):
    return lambda *args: Result(gridfreq_cli("estimate", *args))


@pytest.fixture
def write(tmp_path):
    def write(content, name="signal.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def write_comtrade(write):
    def write_comtrade(files):
        write(files[1], "fault.dat")
        return write(files[0], "fault.cfg")

    return write_comtrade


@pytest.fixture
def write_wav(tmp_path):
    def write_wav(values, rate_hz, subtype="FLOAT"):
        soundfile.write(tmp_path / "signal.wav", values, rate_hz, subtype)
        return tmp_path / "signal.wav"

    return write_wav
