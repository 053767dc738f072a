"""A host that knows only one release's frames, written from its docs/protocol.md.

It passes over kinds and JSON names that it does not know, as that page asks. All else is strict.
"""

import json
import struct
import zlib
from datetime import datetime, timedelta

STATUSES = "ok hold settling no_signal out_of_range disturbed clipped gap unlocked"
EVENTS = (
    "sag_start sag swell interruption"
    " trip_underfrequency trip_overfrequency trip_rocof trip_loss_of_mains"
)
HEALTH = (
    "load overruns lost_samples clipped_samples dropped_frames events dropped_events tripped"
    " uptime_s"
)
DESCRIPTION = (
    "version board boot_id run engine engine_note rate_hz clock_ppm delay_samples report_samples"
    " meter_options"
)
NETWORK_STATES = (
    "joining no_ssid no_access_point wifi_password_refused wifi_failed online connecting"
    " no_address unreachable no_answer dropped nonsense broker_unavailable"
    " broker_password_refused publishing untrusted no_memory"
)
CLOCK_PROBLEMS = (
    "no_pulse no_fix no_date date_unconfirmed rate_jumped no_network no_address no_reply"
    " server_unsynchronised refused"
)
PHASES = ["", "a", "b", "ab", "c", "ac", "bc", "abc"]


def decode(data, release):
    """Yield (name, fields) for a stream in which no frame is missing."""
    readers, extras = _READERS[release], _EXTRAS[release]
    text, pieces, about, extra = b"", None, {}, None
    for kind, part, payload in _frames(data):
        assert extra is None or kind == extra[0]
        if kind == 1:
            assert pieces is None or part >> 2 == (pieces + 1) % 64
            text, pieces = (b"" if part & 1 else text) + payload, part >> 2
            message = json.loads(text) if part & 2 else {}
            if "description" in message and message["description"]["run"] != about.get("run"):
                about = {key: message["description"][key] for key in DESCRIPTION.split()}
                yield "Description", about
            if "reply" in message:
                yield "Reply", message["reply"]
            if "stopped" in message:
                yield "Stopped", {"reason": message["stopped"]}
        elif kind in extras:
            assert part == 0
            record_kind, read = extras[kind]
            extra = record_kind, read(payload)
        elif kind in readers:
            assert part == 0
            name, read = readers[kind]
            yield name, read(payload, about) | (extra[1] if extra else {})
            extra = None


def _frames(data):
    start, last = 0, None
    while (start := data.find(b"\xf7\x9a", start)) >= 0 and start + 64 <= len(data):
        version, kind, _, sequence, length, part, payload, crc = struct.unpack_from(
            "<2xBBHIBB48sI", data, start
        )
        assert crc == zlib.crc32(data[start : start + 60]) and version == 1
        assert last is None or sequence == (last + 1) % 2**29
        assert length <= 48 and not any(payload[length:])
        start, last = start + 64, sequence
        yield kind, part, payload[:length]


def _event(payload, about):
    high, low, name, sag_type, phases, duration_s, value = struct.unpack("<5I2f", payload)
    return {
        "samples": high * 2**24 + low,
        "name": EVENTS.split()[name],
        "sag_type": [None, *"ABCDEFG"][sag_type],
        "phases": PHASES[phases],
        "duration_s": duration_s,
        "value": value,
    }


def _report(payload, about):
    high, low, status, uhz, uhz_s, mean_uhz, order, *floats = struct.unpack("<3I3iI5f", payload)
    return {
        "samples": high * 2**24 + low,
        "status": STATUSES.split()[status],
        "frequency_hz": uhz / 1e6 if status < 2 else None,
        "rocof_hz_s": uhz_s / 1e6 if status < 2 else None,
        "frequency_10s_hz": mean_uhz / 1e6 or None,
        "phase_order": [None, "abc", "acb"][order],
        "rms_v": floats[:3],
        "unbalance": floats[3],
        "circularity": floats[4],
    }


def _health(payload, about):
    health = dict(zip(HEALTH.split(), struct.unpack("<9i", payload), strict=True))
    return health | {"load": health["load"] / 1000}


def _samples(payload, about):
    bits, phases = about["meter_options"]["bits"], about["meter_options"]["phases"]
    packed, samples = int.from_bytes(payload[3:], "little"), 8 * len(payload[3:]) // (bits * phases)
    counts = [packed >> bits * k & 2**bits - 1 for k in range(samples * phases)]
    return {
        "first_sample": int.from_bytes(payload[:3], "little"),
        "counts": [counts[k : k + phases] for k in range(0, len(counts), phases)],
    }


def _harmonics(payload, about):
    phase, thd, *ratios = struct.unpack("<I11f", payload)
    by_order = {str(order): ratio for order, ratio in enumerate(ratios, 2) if ratio >= 0}
    return {"phase": "abc"[phase], "thd": thd, "ratios": by_order}


# Release 1.1.0 added the rest. Its page asks a host to pass over words beyond those it knows.


def _utc(payload):
    day, second, microsecond = struct.unpack_from("<3i", payload)
    assert 0 <= second < 86400 and 0 <= microsecond < 10**6
    instant = datetime(1970, 1, 1) + timedelta(day, second, microsecond)
    return {"utc": instant.isoformat(timespec="microseconds") + "Z" if day else None}


def _report_extra(payload):
    *uhz, lost, is_known, seconds, microseconds = struct.unpack_from("<12x4i2I2i", payload)
    names = "frequency_1s_hz", "uncertainty_hz", "method_hz", "referee_hz"
    return {
        **_utc(payload),
        **{name: value / 1e6 or None for name, value in zip(names, uhz, strict=True)},
        "lost_phases": PHASES[lost],
        "time_deviation_s": [None, seconds + microseconds / 1e6][is_known],
    }


def _network(payload, about):
    state, waiting, lost = struct.unpack_from("<3I", payload)
    return {"state": NETWORK_STATES.split()[state], "waiting": waiting, "lost": lost}


def _clock(payload, about):
    source, state, ppb, doubt_ppb, doubt_us, age_s, problem, rejected = struct.unpack_from(
        "<2I4i2I", payload
    )
    return {
        "source": ["none", "gps", "ntp", "host"][source],
        "state": ["searching", "settling", "locked", "holdover"][state],
        "error_ppm": ppb / 1000,
        "uncertainty_ppm": None if doubt_ppb == -1 else doubt_ppb / 1000,
        "utc_uncertainty_s": None if doubt_us == -1 else doubt_us / 1e6,
        "age_s": None if age_s == -1 else age_s,
        "problem": [None, *CLOCK_PROBLEMS.split()][problem],
        "rejected": rejected,
    }


def _steering(payload, about):
    sample, error_ppb, *utc = struct.unpack_from("<I4i", payload)
    assert sample < 2**24
    return {"sample": sample, "error_ppb": error_ppb, "utc": utc if utc[0] else None}


_FIRST_READERS = {
    2: ("Event", _event),
    3: ("Report", _report),
    4: ("Health", _health),
    5: ("Samples", _samples),
    6: ("Harmonics", _harmonics),
}
_READERS = {
    "1.0.0": _FIRST_READERS,
    "1.1.0": _FIRST_READERS
    | {9: ("NetworkState", _network), 10: ("ClockState", _clock), 11: ("Steering", _steering)},
}
# Each extra's kind, with the kind of the record that must follow it.
_EXTRAS = {"1.0.0": {}, "1.1.0": {7: (3, _report_extra), 8: (2, _utc)}}
