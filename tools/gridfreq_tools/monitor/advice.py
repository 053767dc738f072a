"""Says in plain words what is wrong with a board's input, and what to do about it."""

from gridfreq.records import Report
from gridfreq_tools import link

_WEAK_SHARE = 0.2  # Of the ADC's range
_ADVICE = {
    "settling": "The meter has just started, and is filling its window. Wait a moment.",
    "hold": "The signal jumped or is noisy, so this is the last good value or a longer mean. If"
    " that lasts, look for a loose wire or a switching load.",
    "no_signal": "There is no mains on the input, only silence or noise. Check that the transformer"
    " is plugged in, and wired to the pins that `gridfreq settings` lists.",
    "out_of_range": "There is a tone, but not between 40 and 70 Hz. Check the generator's"
    " frequency, and that the input is not rectified.",
    "clipped": "The signal reaches a limit of the ADC. Lower it with the divider, and check that"
    " the bias holds it in the middle of the ADC's range.",
    "disturbed": "The signal is too noisy or unsteady for a value each cycle. Shorten and twist the"
    " wires, and check the ground and the filter capacitor.",
    "gap": "The board lost samples, because it was busy or blocked. If that keeps happening, lower"
    " rate_hz or stop other work on the board.",
    "unlocked": "{method} disagrees with the default method, so its value is not trusted. The input"
    " may be fine: unbalance, or one signal on every pin, upsets some methods. Watch both with"
    " --plot, or use --set method=quarter-cycle.",
}


def advice(status: str | None, report: Report, run: link.Description) -> list[str]:
    """What to tell of a status that is not ok, if there is one, and of any lost phases."""
    lines = []
    if status:
        lines.append(_ADVICE[status].format(method=run.method))
    if status in ("disturbed", "hold"):
        if (share := _share_of_range(report, run)) < _WEAK_SHARE:
            lines[0] = (
                f"The signal fills only {share:.0%} of the ADC's range, too little against its"
                " noise for a value each cycle. Raise it with the divider."
            )
        if run.profile == "fast":
            lines[0] += " --set profile=precise takes more noise."
    if (lost := report.lost_phases) and len(lost) < run.phases:
        which = f"Phase {lost} is" if len(lost) == 1 else f"Phases {' and '.join(lost)} are"
        lines.append(f"{which} dead, or stuck at a limit of the ADC. Check the wiring and bias.")
        if lost == "bc":
            lines[-1] += " If only one phase is wired, use --set phases=1."
    return lines


def _share_of_range(report: Report, run: link.Description) -> float:
    gains = run.meter_options.get("volts_per_count")
    if not gains:
        return 1.0
    rms_counts = max(rms_v / gain for rms_v, gain in zip(report.rms_v, gains, strict=False))
    return 8**0.5 * rms_counts / 2**run.bits
