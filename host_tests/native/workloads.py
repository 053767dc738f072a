"""Puts the firmware through its paces under CPython, so that its kernel calls can be recorded."""

from array import array
from unittest import mock

import numpy as np

from gridfreq import Estimator, Meter, engine, states
from gridfreq.buffers import counts, floats, ints
from gridfreq.methods import METHODS
from gridfreq_tools.clock import faults, rig, world


def sine(frequency_hz, rate_hz, samples, phases=3):
    """Per unit, shaped (samples, phases). The frequency may change from sample to sample."""
    turns = np.cumsum(np.broadcast_to(frequency_hz, samples)) / rate_hz
    return np.cos(2 * np.pi * (turns[:, None] - np.arange(phases) / 3))


def as_floats(samples):
    return array("f", np.asarray(samples, dtype="f").tobytes())


def as_counts(samples, bits=12):
    """Map -1 and 1 to the rails."""
    top = 2**bits - 1
    return array("H", np.clip(np.round((samples + 1) / 2 * top), 0, top).astype("H").tobytes())


def noise(samples, seed=1):
    return np.random.default_rng(seed).standard_normal(samples.shape)


def estimators():
    wave = sine(50.4, 1000, 80) * (1.0, 0.8, 1.1)
    wave += 0.01 * noise(wave)
    wave[70], wave[72, 0], wave[74, 1] = 0.0, np.nan, np.inf
    for name, method in METHODS.items():
        for phases in method.phases:
            Estimator(name, 1000, phases=phases).track(as_floats(wave[:, :phases]), floats(80))
    for prefilter in ("butterworth", "fir"):
        Estimator("wlms3", 1000, prefilter=prefilter).track(as_floats(wave[-12:]), floats(12))


def meters():
    """A sag, a gap, a fall in frequency that trips, and a dead line."""
    rate_hz, cycle = 400, 8
    frequency_hz = np.where(np.arange(36 * cycle) < 20 * cycle, 50.02, 46.5)
    wave = 0.8 * sine(frequency_hz, rate_hz, len(frequency_hz))
    wave[10 * cycle : 13 * cycle] *= (0.5, 0.9, 0.9)
    wave[33 * cycle :] = 0
    wave += 2e-4 * noise(wave)
    meter = Meter(rate_hz, skew_s=1e-4, protection={"under2_s": 0.02})
    meter.steer(30_000)
    meter.set_utc(20_000, 86_399, 900_000)
    meter.feed(as_counts(wave))
    assert meter.tripped and meter.armed
    meter.skip(5)
    meter.feed(as_counts(2 * wave[:cycle]))
    meter.finish()
    meter.reset_trips()
    assert meter.clipped_samples
    Meter(rate_hz).resume(meter)
    # A ramp in noise, which needs the longer window and trips on ROCOF, and then a rectifier's hum.
    ramp = 0.8 * sine(
        np.append(np.linspace(49, 51, 40 * cycle), [100] * 12 * cycle), rate_hz, 416, 1
    )
    Meter(rate_hz, phases=1).feed(as_counts(ramp + 0.01 * noise(ramp)))
    Meter(rate_hz, phases=1, method="wlms4").feed(as_counts(wave[: 9 * cycle, :1]))


def frames():
    frame = engine.load("frame")
    framer = states.blank("Framer")
    framer.sequence, framer.crc_table = 0x1234FFFE, ints(16)
    state, data = states.ready(framer, frame), bytearray(range(150, 250))
    queue, words = (state, bytearray(18 * 64), ints(3)), ints(7, 1, -2, 1 << 30)
    for kind, start in ((frame.JSON, 0), (frame.JSON, 96), (frame.PLAIN, 0)):
        frame.put_bytes(*queue, kind, data, start, len(data), 1)
    for _ in range(2):  # There is no room for the second report.
        frame.put_report(*queue, words, words, data[:20])
    frame.put_event(*queue, words, words, data[:8])
    frame.put_words(*queue, 9, words, data[:4])
    frame.begin(state, 7, frame.next_sequence(state), frame.next_piece(state))

    block = as_counts(0.9 * sine(50, 800, 128) ** 3)
    for bits in (12, 16):
        engine.load("frame_samples").pack(bytearray(48), 27, block, 3, 21, bits)

    harmonics, record = engine.load("frame_harmonics"), floats(128)
    harmonics.gather(record, 0, block, 1, 3)
    spectrum, report = as_floats(abs(np.fft.fft(record))), array("i", [0, 0, 0, 50_000_000])
    harmonics.levels(spectrum, report, as_floats([800 / 128, 1 / 800]), floats(11))


def sampler():
    """Late readings and a hole, while the time stamps wrap."""
    regrid = engine.load("regrid")
    grid = states.blank("Grid", phases=3)
    grid.rate_hz, grid.nominal_hz, grid.read_us, grid.low, grid.high = (
        1600,
        50,
        100,
        200000,
        2400000,
    )
    state = states.ready(grid, regrid)
    ring = array("i")
    for frame, readings in enumerate(1.3e6 + 1.2e6 * sine(50, 1600, 40)):
        stamp_us = 2**30 - 5000 + 625 * (frame + 9 * (frame > 20)) + frame * 37 % 90
        ring.append(stamp_us % 2**30)
        for phase, microvolts in enumerate(readings):
            ring.extend((int(microvolts), (stamp_us + 60 * (phase + 1)) % 2**30))
    while regrid.fill(state, ring, len(ring) - 7, counts(3 * 8)) != regrid.WAITING:
        regrid.tail(state), regrid.next_sample_us(state)
    regrid.restart(state, 100)


def rp2_sampler():
    """A restart, a wait, a block and an overrun, while the timer and the totals wrap."""
    averages = engine.load("averages")
    s = states.blank("Averages")
    s.shift, s.block_samples, s.ring_samples, s.phases = 4, 8, 32, 3
    s.parts_per_us, s.sample_parts, s.stamp_to_sample_parts = 12288, 3_200_016, 1_554_000
    state, block = states.ready(s, averages), counts(3 * 8)
    totals = array("H", np.cumsum(32000 + 30000 * sine(50, 800, 32)).astype(int) % 2**16)
    for now_ms in (5, 2_000_000):
        averages.begin(state, array("i", [-1000]), now_ms)
    for now_us, position in ((2**30 - 500, -1), (1300, 8), (20_000, 16)):
        averages.wait_ms(state, now_us)
        if averages.average(state, totals, block, now_us):
            averages.accept(state, now_us, position, now_us + 30, 2_000_001)
    assert averages.next_sample_us(state) == 1209


def clock():
    """A receiver and a server together, through a leap second and the loss of the pulse."""
    fault = world.Fault(faults.during(1810, 2000, faults.no_pulse), has_leap=True)
    with mock.patch.object(rig.host, "enable"):
        rig.simulate({**rig.GPS, **rig.NTP}, 60, 1, fault, start_s=1780)


def everything():
    for workload in (estimators, meters, frames, sampler, rp2_sampler, clock):
        workload()
