"""The rerun experiments, against an independent float64 run of the papers' equations."""

import functools
import inspect

import numpy as np
import pytest

from gridfreq_tools.measure import run_raw
from gridfreq_tools.reproduce import cases, figures, tables
from gridfreq_tools.reproduce import report as reproduce
from gridfreq_tools.signals import Scenario


def test_error_on_a_balanced_system():
    measured = tables.balanced_error(trials=40).measured
    assert measured["clms"] == pytest.approx([0.049, 0.157, 0.52, 2.18, 15.1], rel=0.03)
    assert measured["lmp"] == pytest.approx([0.033, 0.104, 0.33, 1.06, 4.0], rel=0.03)
    assert measured["aclms"] == pytest.approx([0.050, 0.158, 0.52, 2.15, 14.7], rel=0.03)


def test_circularity_of_sags():
    measured = tables.sag_circularity().measured
    assert measured["type C"] + measured["type D"] == pytest.approx([0.342, 0.342], abs=5e-4)


def test_convergence_with_a_normalised_step():
    measured = tables.normalised_step().measured
    assert measured["acnlms"] + measured["aclms"] == pytest.approx([1.5, 2.9], abs=0.02)


def test_a_variable_step_is_quieter_and_slower():
    measured = tables.variable_step(trials=30).measured
    assert measured["vss-aclms"] == pytest.approx([870, 6.9], rel=0.03)
    assert measured["aclms"] == pytest.approx([90, 65], rel=0.03)


def test_four_sample_methods_in_noise():
    measured = tables.four_sample_noise(trials=100).measured
    for row, independent_db in {
        "three-sample, one phase": [-27.4, -7.4, 13.7, 30.2],
        "four-sample, one phase": [-17.9, 2.1, 22.3, 35.3],
        "wiener4, one phase": [-44.6, -24.7, -4.6, 20.3],
        "wlms4, one phase": [-78.0, -56.1, -20.5, 18.5],
        "wlms4, three phases": [-82.8, -58.6, -20.6, 18.4],
    }.items():
        assert measured[row][::2] == pytest.approx(independent_db, abs=0.5)


def test_four_sample_methods_with_harmonics():
    measured_db = np.ravel(list(tables.four_sample_harmonics().measured.values()))
    assert measured_db == pytest.approx([-21.1, -12.7, -34.0, -68.2, -78.4], abs=0.3)


def test_clms_ripples_at_twice_the_frequency_and_aclms_does_not():
    samples = Scenario(cases.lasting_sag("C"), duration_s=2).sample(5000).samples
    clms_hz, aclms_hz = (run_raw(samples, 5000, method)[5000:] for method in ("clms", "aclms"))
    assert np.abs(np.fft.rfft(clms_hz - clms_hz.mean())).argmax() == 100
    assert np.ptp(clms_hz) > 2
    assert aclms_hz == pytest.approx(50, abs=1e-4)


def with_one_trial(draw):
    if "trials" not in inspect.signature(draw).parameters:
        return draw
    return functools.update_wrapper(functools.partial(draw, trials=1), draw)


def test_the_report_holds_tables_beside_the_print_and_every_figure(
    gridfreq_cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        reproduce, "TABLES", [tables.three_sample_harmonics, tables.sag_circularity]
    )
    monkeypatch.setattr(reproduce, "FIGURES", [with_one_trial(draw) for draw in figures.FIGURES])
    assert gridfreq_cli("reproduce", "all", "--output", tmp_path / "out").code == 0

    report = (tmp_path / "out" / "README.md").read_text()
    assert "| type C | 0.342 (0.3501) |" in report
    assert "Stand-ins for the field recordings" in report
    drawn = [path.name for path in (tmp_path / "out").glob("*.png")]
    assert len(drawn) == len(figures.FIGURES)
    assert all(f"]({name})" in report for name in drawn)


def test_each_is_listed_and_one_is_made_alone(gridfreq_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    listed = dict(line.split()[:2] for line in gridfreq_cli("reproduce").out.splitlines())
    assert len(listed) == 17 and (listed["sag-circularity"], listed["ripple"]) == (
        "table",
        "figure",
    )
    assert "| type C | 0.342 (0.3501) |" in gridfreq_cli("reproduce", "sag-circularity").out
    assert gridfreq_cli("reproduce", "decaying-dc").code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["decaying-dc.png"]


@pytest.mark.parametrize(
    ("args", "cause"),
    [(["fig7"], "balanced-error"), (["ripple", "-o", "x.txt"], ".png"), (["-o", "x"], "needs")],
)
def test_a_bad_request_names_its_cause(gridfreq_cli, args, cause):
    result = gridfreq_cli("reproduce", *args)
    assert (result.code, cause in result.err) == (2, True)
