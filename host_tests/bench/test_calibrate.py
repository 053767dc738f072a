import json
import math
from itertools import islice

import numpy as np
import pytest

from gridfreq.records import Report
from gridfreq_tools import link
from gridfreq_tools.virtual import Live, Sine, VirtualBoard

BOTH = ("--frequency", 50.1, "--voltage", 230)
MAINS_GAIN = 230 / (1.3 / math.sqrt(2) / 3.3 * 4096)


def stored(board):
    return json.loads((board.folder / "gridfreq.json").read_text())


def scaled(sine, gains):
    return lambda time_s: 1.65 + (sine(time_s) - 1.65) * gains(time_s[:, np.newaxis])


@pytest.mark.parametrize(("ppm", "noise_counts"), [(80, 0.3), (-80, 2.8)])
def test_a_board_80_ppm_off_ends_within_2_and_stays_there(gridfreq_cli, ppm, noise_counts):
    waveform = scaled(Sine(50.1), lambda _: [1.0, 0.97, 1.04])
    adc = Live(waveform, clock_ppm=ppm, noise_counts=noise_counts)
    with VirtualBoard(adc, realtime=False) as board:
        for _ in range(2):
            assert gridfreq_cli("calibrate", "--port", board.port, *BOTH).code == 0
            assert stored(board)["clock_ppm"] == pytest.approx(ppm, abs=2)
        with link.connect(board.port) as connection:
            before = connection.description
            board.reset()
            fresh = (m for m in connection if connection.description.boot_id != before.boot_id)
            reports = list(islice((m for m in fresh if isinstance(m, Report)), 50, 300))
    assert np.mean([report.frequency_hz for report in reports]) == pytest.approx(50.1, rel=2e-6)
    assert np.mean([report.rms_v for report in reports], 0) == pytest.approx([230] * 3, rel=2e-4)


def test_it_drives_a_generator_itself(gridfreq_cli):
    options = ("--clock-error", 80, "--frequency", 50.1, "--voltage", 0.9, "--duration", 2)
    words = gridfreq_cli("calibrate", "--port", "virtual", *options).out.split()
    assert float(words[1]) == pytest.approx(80, abs=2)
    assert float(words[words.index("a:") + 1]) == pytest.approx(3.3 / 4096, rel=2e-4)


@pytest.mark.parametrize(
    ("settings", "phase", "expected"),
    [
        ({"volts_per_count": 0.19}, "b", [0.19, MAINS_GAIN, 0.19]),
        ({}, "b", [MAINS_GAIN] * 3),
        ({"phases": 1}, "a", [MAINS_GAIN] * 3),
    ],
)
def test_one_phase_leaves_the_rest_alone_unless_they_are_of_another_scale(
    gridfreq_cli, settings, phase, expected
):
    with VirtualBoard(settings={"clock_ppm": 12.5, **settings}, realtime=False) as board:
        before = stored(board)
        options = ("--port", board.port, "--duration", 1, "--voltage", 230, "--phases", phase)
        assert gridfreq_cli("calibrate", *options, "--dry-run").code == 0
        assert stored(board) == before
        assert gridfreq_cli("calibrate", *options).code == 0
        assert stored(board) == {**before, "volts_per_count": pytest.approx(expected, rel=2e-4)}


@pytest.mark.parametrize(
    ("waveform", "message"),
    [
        (Sine(50), "check --frequency"),
        (Sine(50.1, rocof_hz_s=0.002), "frequency is too unsteady"),
        (Sine(50.1, amplitude_v=2), "clipped"),
        (scaled(Sine(50.1), lambda _: [1, 1, 0]), "phase c has only"),
        (scaled(Sine(50.1), lambda _: [1, 1, 0.5]), "differ too much"),
        (
            scaled(Sine(50.1), lambda time_s: 1 + 0.02 * np.sin(3 * time_s)),
            "phase a is too unsteady",
        ),
    ],
)
def test_an_implausible_or_noisy_result_is_not_stored(gridfreq_cli, waveform, message):
    with VirtualBoard(Live(waveform), realtime=False) as board:
        before = stored(board)
        result = gridfreq_cli("calibrate", "--port", board.port, *BOTH, "--duration", 2)
        assert (result.code, stored(board)) == (1, before)
    assert message in result.err


@pytest.mark.parametrize(
    ("options", "message"),
    [((), "give --frequency"), (BOTH, "ADC range"), (("--voltage", 1, "--phases", "x"), "letters")],
)
def test_bad_options_are_refused(gridfreq_cli, options, message):
    result = gridfreq_cli("calibrate", "--port", "virtual", *options)
    assert result.code == 2
    assert message in result.err
