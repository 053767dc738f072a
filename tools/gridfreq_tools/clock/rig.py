"""Runs the firmware's clock service on a simulated board, far faster than real time."""

import math
from array import array
from collections import deque
from contextlib import ExitStack
from dataclasses import dataclass, replace
from random import Random
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
from numpy.typing import NDArray

from gridfreq.clock import Service
from gridfreq.records import Report
from gridfreq.setup.settings import DEFAULTS
from gridfreq_tools.clock import world
from gridfreq_tools.clock.world import Crystal, Fault, Reply, Second
from gridfreq_tools.link.clock import ClockState, Steering
from gridfreq_tools.measure import make_meter
from gridfreq_tools.native import host
from gridfreq_tools.signals.adc import Adc, Averager

RATE_HZ = 3200
PULSE = {"pps_pin": 2, "sampler": "rp2"}
GPS = {**PULSE, "gps_uart": 0, "gps_rx_pin": 1}
SOFT_GPS = {**GPS, "sampler": "esp32", "gps_uart": 2}
NTP = {"ntp": "127.0.0.1", "wifi_ssid": "simulated"}

_TICKS = 1 << 30
_BLOCK_S, _BUSY_S = 0.02, 0.003  # The meter's turn, in which nothing else is noticed
_PASS_S = 300e-6
_LOSS = 0.03
_OTHER_SENTENCE = world.nmea("GNGGA,,5130.0,N,00007.5,W,1,08,1.0,10.0,M,45.0,M,,")


@dataclass
class Trial:
    """One item a second. An error is what the meter was told, less the truth."""

    crystal: Crystal
    first_sample_s: float  # by the board's timer
    time_s: NDArray[np.float64]
    crystal_ppm: NDArray[np.float64]
    error_ppm: NDArray[np.float64]
    utc_error_s: NDArray[np.float64]  # NaN while UTC is unknown
    states: list[ClockState]
    steerings: list[Steering]
    requests_s: list[float]

    def stated(self, name: str) -> NDArray[np.float64]:
        return np.array([getattr(state, name) for state in self.states], dtype=float)

    def worst_ppm(self, from_s: float = 0) -> float:
        return float(np.abs(self.error_ppm[self.time_s >= from_s]).max())

    def worst_utc_s(self, from_s: float = 0) -> float:
        return float(np.abs(self.utc_error_s[self.time_s >= from_s]).max())

    def worst_overstep(self) -> float:
        """The largest error over its stated uncertainty. An unconfirmed date may be seconds out."""
        is_unconfirmed = np.array([state.problem == "date_unconfirmed" for state in self.states])
        utc_error_s = self.utc_error_s - is_unconfirmed * np.round(self.utc_error_s)
        shares = (
            self.error_ppm / self.stated("uncertainty_ppm"),
            utc_error_s / self.stated("utc_uncertainty_s"),
        )
        return float(np.nan_to_num(np.abs(shares)).max())

    def worst_harm_ppm(self) -> float:
        """By how much the error ever passed the crystal's own."""
        return max(self.worst_ppm() - float(np.abs(self.crystal_ppm).max()), 0.0)

    def at(self, time_s: float) -> ClockState:
        return self.states[int(np.searchsorted(self.time_s, time_s))]


def simulate(
    settings: dict[str, Any],
    duration_s: int,
    seed: int,
    fault: Fault | None = None,
    crystal: Crystal | None = None,
    start_s: int = 0,
) -> Trial:
    """Run a board with these settings, switched on `start_s` after the world's start."""
    rng = Random(seed)
    board = SimulatedBoard(settings, crystal or Crystal.drawn(rng), fault or Fault(), rng, start_s)
    host.enable()
    with ExitStack() as stack:
        for name in ("gps.open_pulses", "gps.open_uart", "ntp.open_socket"):
            opener = getattr(board, name.split(".")[1])
            stack.enter_context(mock.patch(f"gridfreq.clock.{name}", opener))
        return board.run(duration_s)


def measure_mains(trial: Trial, frequency_hz: float, adc: Adc, **options: Any) -> list[Report]:
    """The reports of a meter that samples by the trial's crystal, and is steered as it was."""
    reports: list[Report] = []
    adc = replace(adc, clock_ppm=0.0)
    skew_s = adc.channel_skew_s(RATE_HZ, 3)
    meter = make_meter(
        RATE_HZ, skew_s=skew_s, on_report=lambda report: reports.append(report.copy()), **options
    )
    rng, averager = np.random.default_rng(1), Averager(adc.conversions(RATE_HZ, 3))
    for second, steering in enumerate(trial.steerings):
        timer_s = adc.instants_s(np.arange(RATE_HZ) / RATE_HZ, RATE_HZ, 3, rng)
        begin_s, end_s = (trial.crystal.true_s(trial.first_sample_s + second + s) for s in (0, 1))
        turns = frequency_hz * (begin_s + (end_s - begin_s) * timer_s) - np.arange(3) / 3
        counts = averager.samples(adc.convert(np.cos(math.tau * turns), rng))
        meter.feed(array("H", counts.tobytes()))
        meter.steer(steering.error_ppb)
        if steering.utc:
            meter.set_utc(*steering.utc)
    return reports


class SimulatedBoard:
    """As much of a board, and of its sampler, as the clock service sees."""

    hurried = is_stalled = False

    def __init__(
        self, settings: dict[str, Any], crystal: Crystal, fault: Fault, rng: Random, start_s: int
    ) -> None:
        self.settings = {**DEFAULTS, **settings}
        self.rate_hz = RATE_HZ * (1 + 1e-6 * self.settings["clock_ppm"])
        self.time_s = start_s + rng.random()
        self.sampler = SimpleNamespace(
            rate_hz=RATE_HZ,
            phases=1,
            ticks_us=lambda: self._ticks_us(self.time_s),
            ticks_ms=lambda: int(crystal.timer_s(self.time_s) * 1e3) % _TICKS,
            next_sample_us=lambda: round(self._next_sample_s() * 1e6) % _TICKS,
        )
        self.meter = SimpleNamespace(steer=lambda _: None, set_utc=lambda *_: None)
        self.services = {"net": SimpleNamespace(online=True, wifi=None)}
        self._crystal, self._fault, self._rng = crystal, fault, rng
        self._first_sample_s, self.samples = crystal.timer_s(self.time_s), 0
        self._next_second = start_s + 1
        self._edges_s: list[float] = []
        self._sentences: deque[tuple[float, bytes]] = deque()
        self._serial = bytearray()
        self._replies: list[Reply] = []
        self._lopsided_s = rng.uniform(-1e-3, 1e-3)
        self._sent: dict[int, bytes] = {}
        self._requests_s: list[float] = []

    def send(self, kind: int, words: "array[int]") -> None:
        self._sent[kind] = bytes(words)

    def open_pulses(self, *_: object) -> Any:
        return SimpleNamespace(take=self._take_pulse, is_near=False)

    def open_uart(self, *_: object) -> Any:
        return SimpleNamespace(any=self._count_serial, readinto=self._read_serial)

    def open_socket(self, *_: object) -> Any:
        return SimpleNamespace(write=self._ask, readinto=self._read_reply, close=lambda: None)

    def run(self, duration_s: int) -> Trial:
        service = Service(self, self.settings)
        service.start()
        service.begin()
        passes = 1 if self.settings["pps_pin"] is None else 10
        block = array("H", bytes(2 * RATE_HZ // passes))
        rows, states, steerings = [], [], []
        for count in range(1, duration_s * passes + 1):
            self.samples += len(block)
            sampled_s = self._crystal.true_s(self._next_sample_s())
            self.time_s = max(self.time_s, sampled_s + _BUSY_S)
            service.on_block(block, 0)
            if count % passes == 0:
                service.on_second()
                states.append(ClockState.decode(self._sent[10]))
                steerings.append(Steering.decode(self._sent[11]))
                rows.append(self._judge(steerings[-1], sampled_s))
            service.poll()
            while self.hurried:
                self._wait_for_reply(sampled_s)
                service.poll()
        time_s, crystal_ppm, error_ppm, utc_error_s = np.array(rows).T
        columns = time_s, crystal_ppm, error_ppm, utc_error_s
        start = self._crystal, self._first_sample_s
        return Trial(*start, *columns, states, steerings, self._requests_s)

    def _judge(self, steering: Steering, time_s: float) -> tuple[float, float, float, float]:
        crystal_ppm = self._crystal.error_ppm(time_s)
        told_ppm = (self.rate_hz / RATE_HZ * (1 + 1e-9 * steering.error_ppb) - 1) * 1e6
        utc_error_s = math.nan
        if steering.utc:
            day, second, microsecond = steering.utc
            told_s = day * 86_400 + second - world.START_UTC_S + 1e-6 * microsecond
            utc_error_s = told_s - (time_s - self._fault.leap_s(time_s))
        return time_s, crystal_ppm, told_ppm - crystal_ppm, utc_error_s

    def _next_sample_s(self) -> float:
        return self._first_sample_s + self.samples / RATE_HZ

    def _ticks_us(self, time_s: float) -> int:
        return int(self._crystal.timer_s(time_s) * 1e6) % _TICKS

    def _take_pulse(self) -> int:
        while self._next_second < self.time_s + 1:
            self._receive(self._next_second)
            self._next_second += 1
        passed_s = [edge_s for edge_s in self._edges_s if edge_s <= self.time_s]
        self._edges_s = [edge_s for edge_s in self._edges_s if edge_s > self.time_s]
        return self._ticks_us(min(passed_s)) if passed_s else -1

    def _receive(self, time_s: int) -> None:
        rng, fault = self._rng, self._fault
        utc_s = world.START_UTC_S + time_s - fault.leap_s(time_s)
        second = Second(time_s, [time_s + rng.gauss(0, 30e-9)], utc_s)
        second.is_leap = fault.has_leap and time_s == world.MIDNIGHT_S
        fault.spoil_second(second, rng)
        for edge_s in second.edges_s:
            is_soft = self.settings["sampler"] != "rp2"
            late_s = world.soft_latency_s(self._crystal.timer_s(edge_s), rng) if is_soft else 0
            self._edges_s.append(edge_s + late_s)
        if second.sentence_after_s is not None and self.settings["gps_uart"] is not None:
            text = second.sentence() + _OTHER_SENTENCE
            self._sentences.append((time_s + second.sentence_after_s, text))

    def _count_serial(self) -> int:
        while self._sentences and self._sentences[0][0] <= self.time_s:
            self._serial += self._sentences.popleft()[1]
        return len(self._serial)

    def _read_serial(self, buffer: bytearray, length: int) -> int:
        buffer[:length] = self._serial[:length]
        del self._serial[:length]
        return length

    def _ask(self, request: bytearray) -> None:
        rng, time_s = self._rng, self.time_s
        self._requests_s.append(time_s)
        up_s, down_s = world.wifi_delay_s(rng) + self._lopsided_s, world.wifi_delay_s(rng)
        reply = Reply(time_s, bytes(request[40:]), -self._fault.leap_s(time_s), up_s, down_s)
        reply.is_lost = rng.random() < _LOSS
        reply.leap = int(self._fault.has_leap and time_s < world.MIDNIGHT_S)
        self._fault.spoil_reply(reply, rng)
        if not reply.is_lost:
            self._replies.append(reply)

    def _read_reply(self, buffer: bytearray) -> int | None:
        for reply in self._replies:
            if reply.arrival_s <= self.time_s:
                self._replies.remove(reply)
                buffer[:] = reply.packet()
                return len(buffer)
        return None

    def _wait_for_reply(self, block_s: float) -> None:
        arrivals_s = [reply.arrival_s for reply in self._replies]
        time_s = max(min([self.time_s + 0.05, *arrivals_s]), self.time_s)
        time_s += max(_BUSY_S - (time_s - block_s) % _BLOCK_S, 0)
        self.time_s = time_s + _PASS_S * self._rng.random()
