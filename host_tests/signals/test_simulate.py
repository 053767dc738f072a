import csv
import io
import tracemalloc

import numpy as np
import pytest
import soundfile

from gridfreq_tools.signals import ADCS, SCENARIOS, output, parse, text


def test_csv_has_the_samples_and_the_truth(gridfreq_cli):
    result = gridfreq_cli("simulate", "ramp", "noise", "--rate", 1000, "--adc", "pico", "--seed", 4)
    assert result.out.startswith("time,va,vb,vc,true_frequency_hz\n")
    signal = parse("ramp noise").sample(1000, ADCS["pico"], 4)
    expected = np.column_stack([signal.time_s, signal.samples, signal.true_frequency_hz])
    assert np.loadtxt(io.StringIO(result.out), delimiter=",", skiprows=1) == pytest.approx(
        expected, abs=1e-7
    )


def test_one_phase_at_60_hz(gridfreq_cli):
    result = gridfreq_cli("simulate", "steady", "--phases", 1, "--nominal", 60, "--duration", 0.1)
    lines = result.out.splitlines()
    assert lines[:2] == ["time,v,true_frequency_hz", "0.0000000000,1.00000000,60.0000000"]
    assert len(lines) == 1 + 384


def test_wav_holds_a_large_swell_without_clipping(gridfreq_cli, tmp_path):
    assert gridfreq_cli("simulate", "swell:voltage=3", "-o", tmp_path / "a.WAV").code == 0
    samples, rate_hz = soundfile.read(tmp_path / "a.WAV")
    assert rate_hz == 3200
    assert np.allclose(samples, parse("swell:voltage=3").sample(3200).samples / 4, atol=1e-7)


def test_arbitrary_waveforms_share_one_scale(gridfreq_cli, tmp_path):
    words = "unbalance:amplitudes=1.25/1/0.5 duration_s=0.1"
    assert gridfreq_cli("simulate", words, "-o", tmp_path / "grid.arb").code == 0
    for phase, expected in zip("abc", parse(words).sample(3200).samples.T, strict=True):
        head, data = (tmp_path / f"grid_{phase}.arb").read_text().split("Data:\n")
        header = dict(line.split(":") for line in head.splitlines())
        assert (float(header["Sample Rate"]), header["Data Points"]) == (3200, "320")
        volts = np.array(data.split(), dtype=int) / 32767 * float(header["High Level"])
        assert volts == pytest.approx(expected, abs=2e-5)


def test_a_saved_scenario_gives_the_same_samples(gridfreq_cli, tmp_path):
    gridfreq_cli("simulate", "fault", "noise", "-o", tmp_path / "mine.json")
    again = gridfreq_cli("simulate", tmp_path / "mine.json")
    assert again.out == gridfreq_cli("simulate", "fault", "noise").out != ""


def test_the_virtual_board_measures_a_scenario_beside_the_truth(gridfreq_cli):
    words = ("ramp:start_s=0", "--duration", 1, "--nominal", 60, "--adc", "round_robin=true")
    result = gridfreq_cli("simulate", *words, "--port", "virtual")
    reports = [row for row in csv.DictReader(io.StringIO(result.out)) if row["status"] == "ok"]
    assert len(reports) > 50
    for report in reports:
        true_hz = 60 + float(report["time_s"])
        assert float(report["true_frequency_hz"]) == pytest.approx(true_hz, abs=2e-6)
        assert float(report["frequency_hz"]) == pytest.approx(true_hz, abs=0.002)


def test_a_long_output_takes_little_memory(tmp_path):
    tracemalloc.start()
    output.write(tmp_path / "long.wav", "wav", parse("duration_s=600 phases=1"), 3200)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 4e6 < (tmp_path / "long.wav").stat().st_size


def test_an_interrupted_write_leaves_the_old_file(gridfreq_cli, tmp_path, monkeypatch):
    def interrupt(file, *_):
        file.write("half")
        raise KeyboardInterrupt

    monkeypatch.setattr(output, "_write_csv", interrupt)
    (path := tmp_path / "kept.csv").write_text("old")
    assert gridfreq_cli("simulate", "steady", "-o", path).code == 130
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_the_list_names_every_scenario_and_part(gridfreq_cli):
    listed = gridfreq_cli("simulate", "--list").out
    assert all(f"  {name}" in listed for name in (*SCENARIOS, *text.part_kinds()))


def test_an_aliased_harmonic_gets_a_note(gridfreq_cli):
    assert "2000 Hz aliases" in gridfreq_cli("simulate", "harmonic:order=40 duration_s=0.1").err


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("", "--list"),
        ("steady --duration 1e9", "change the duration"),
        ("steady --duration 1e-9", "0 samples"),
        ("steady --rate 1e12", "sample rate"),
        ("steady --format wav", "--output"),
        ("steady -o a.mp3", "--format"),
        ("steady -o a.wav --rate 3200.5", "whole number"),
        ("steady -o absent/a.csv", "no folder"),
        ("steady --adc uno", "ideal, pico"),
        ("steady --adc pico:bits=40", "bits"),
        ("steady --seed -1", "whole number"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(
    gridfreq_cli, args, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    result = gridfreq_cli("simulate", *args.split())
    assert (result.code, result.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in result.err
