"""Small files of a known frequency, written with nothing from the code under test."""

import numpy as np

HZ = 50.2


def wave(times_s, hz=HZ, phases=3, peak=325.0):
    turns = hz * np.asarray(times_s)[:, None] - np.arange(phases) / 3
    return peak * np.cos(2 * np.pi * turns + 0.3)


def clock(duration_s=0.4, rate_hz=1600):
    return np.arange(round(duration_s * rate_hz)) / rate_hz


def table(times_s, values, header="time,va,vb,vc", time_format="{:.9f}"):
    rows = [
        ",".join([time_format.format(time_s), *(f"{value:.3f}" for value in row)])
        for time_s, row in zip(times_s.tolist(), values.tolist(), strict=True)
    ]
    return "\n".join([header, *rows]) + "\n"


def comtrade(
    values,
    names=("VA", "VB", "VC"),
    *,
    rates=((1600, None),),
    stamps=None,
    kind="BINARY",
    year=",1999",
    units=None,
    gain=0.02,
    decimals=6,
    line_hz=50,
):
    """Give the text of a .cfg and the bytes of its .dat, with one status channel."""
    count, units = len(values), units or ["V"] * len(names)
    tail = ",1,1,P" if year else ""
    lines = [f"station,recorder{year}", f"{len(names) + 1},{len(names)}A,1D"]
    for number, (name, unit) in enumerate(zip(names, units, strict=True), 1):
        lines.append(f"{number},{name},,,{unit},{gain},0,0,-32767,32767{tail}")
    lines += ["1,trip,,,0" if year else "1,trip,0", str(line_hz), str(len(rates))]
    lines += [f"{rate},{end or count}" for rate, end in rates or [(0, None)]]
    lines += ["13/02/2024,10:00:00." + "0" * decimals] * 2 + [kind] + ["1"] * bool(year)
    raw = values / gain if kind == "FLOAT32" else np.round(values / gain)
    if kind == "ASCII":
        stamps = [""] * count if stamps is None else np.asarray(stamps, dtype=int)
        rows = [
            f"{index + 1},{stamps[index]},{','.join(f'{value:.0f}' for value in row)},0\r\n"
            for index, row in enumerate(raw.tolist())
        ]
        return "\r\n".join(lines) + "\r\n", "".join(rows).encode()
    code = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}[kind]
    data = np.zeros(count, [("n", "<u4"), ("t", "<u4"), ("v", code, (len(names),)), ("d", "<u2")])
    data["n"], data["v"] = np.arange(1, count + 1), raw
    data["t"] = 0xFFFFFFFF if stamps is None else np.asarray(stamps, dtype=np.int64) % 2**32
    return "\r\n".join(lines) + "\r\n", data.tobytes()
