import numpy as np
import pytest

from gridfreq_tools.monitor.clock import BoardClock


@pytest.mark.parametrize("ppm", [-100, 100])
def test_three_days_of_drift_and_late_frames_cost_milliseconds(ppm):
    rng = np.random.default_rng(1)
    true_s = np.arange(0, 3 * 86400, 1.0)
    late_s = rng.exponential(0.002, len(true_s)) + 0.5 * (rng.random(len(true_s)) < 0.05)
    clock, errors_s = BoardClock(), []
    for issued_s, delay_s in zip(true_s.tolist(), late_s.tolist(), strict=True):
        board_s = issued_s * (1 + ppm * 1e-6)
        clock.observe(board_s, 1000 + issued_s + delay_s)
        errors_s.append(clock.host_s(board_s) - 1000 - issued_s)
    assert np.abs(errors_s[10:]).max() < 0.005  # The board alone would be 26 s out.


def test_frames_read_in_a_burst_keep_their_spacing():
    clock = BoardClock()
    clock.observe(0.0, 100.0)
    for board_s in (1.0, 2.0, 3.0):
        clock.observe(board_s, 160.0)
        assert clock.host_s(board_s) == 100 + board_s


def test_a_board_far_slower_than_real_time_does_not_fall_behind():
    clock = BoardClock()
    for arrived_s in np.arange(0, 300, 0.1):
        clock.observe(arrived_s / 5, arrived_s)
        assert arrived_s - clock.host_s(arrived_s / 5) < 2
