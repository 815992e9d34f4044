"""Checks a scan's own period against the case's, and puts its x in step with that. Lengths are in periods."""

from dataclasses import replace

import numpy as np

from blochsweep.case.basics.messages import Invalid
from blochsweep.case.measured.alignment import align
from blochsweep.case.measured.repeat import find_repeat
from blochsweep.case.measured.trace import CHECK_UNITS, Trace

CALIBRATION = 0.05  # how far the scan's own period may be from the case's
_ALIGNABLE = 1.1  # periods: a shorter scan overlaps itself too little to be aligned
_MEASURABLE = 1.25  # of its own periods: a shorter scan may match itself at a wrong shift
_PRINTED = 1e-3  # the rounding of an x that is printed to few digits


def calibrated(trace: Trace, notes: list[str]) -> Trace:
    """With x moved so that like points of all the periods are whole periods apart."""
    one_period = abs(trace.span - 1) <= 2 * trace.step and trace.span < _ALIGNABLE
    if not one_period and np.diff(trace.x).min() >= 0 and (trace.sampled or trace.span > 1):
        trace = _aligned(trace, notes)
    x, span = trace.x, float(trace.x[-1] - trace.x[0])
    if round(span) >= 1 and abs(span - round(span)) <= min(trace.step / 4, _PRINTED):
        return replace(trace, x=x[0] + (x - x[0]) / span * round(span))
    return trace


def _aligned(trace: Trace, notes: list[str]) -> Trace:
    x, period = trace.x, trace.period
    repeat = find_repeat(x, trace.y)
    own, phase = repeat.shift, None
    if repeat.near_period and trace.sampled and trace.span >= _ALIGNABLE * own:
        phase = align(x, trace.y, own)
        own = 1.0 if phase is None else 1 / np.polyfit(x - x[0], phase, 1)[0]
    groove = float(f"{own / repeat.grooves * period:.3g}")  # Noise and creep leave about three digits.
    if abs(own - 1) > CALIBRATION:
        if trace.span < _MEASURABLE * own:
            raise Invalid(f"does not repeat with period = {period!r}, and is too short to show its own. {CHECK_UNITS}")
        raise Invalid(f"repeats every {groove:g}, but period = {period!r}. {CHECK_UNITS}")
    if repeat.grooves > 1:
        notes.append(f"the scan repeats every {groove:g}, so the period holds {repeat.grooves} grooves")
    if phase is None:
        return trace

    trend = x[0] + (x - x[0]) / own
    if np.ptp(trend - x) > max(trace.step, np.ptp(phase - trend)):
        notes.append(f"the scan repeats every {own * period:.4g}, and was stretched to the period")
    else:
        trend = x
    if (wander := np.ptp(phase - trend)) > trace.step:
        notes.append(f"its periods were up to {wander * period:.2g} out of step, and were aligned")
    return replace(trace, x=phase - np.mean(phase - trend))
