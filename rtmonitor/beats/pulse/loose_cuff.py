"""The rule that tells a loose cuff from a true fall, for a wave and for a table of beats alike.

Pressure does not fall to a small share of its usual level while the heart rate takes no notice. A loose cuff does.
The caller judges the rate. These are plain functions, which the pulse detector also compiles.
"""

import math

COLLAPSED_SHARE, RECOVERED_SHARE = 0.42, 0.6
USUAL_S = 15.0


def usual_gain(interval_s: float) -> float:
    """How far a pulse after this interval moves the usual level, which is a mean over about USUAL_S."""
    return 1 - math.exp(-interval_s / USUAL_S)


def has_collapsed(mmhg: float, usual_mmhg: float) -> bool:
    return mmhg < COLLAPSED_SHARE * usual_mmhg


def has_recovered(mmhg: float, usual_mmhg: float) -> bool:
    """`usual_mmhg` is the level from before the collapse."""
    return mmhg >= RECOVERED_SHARE * usual_mmhg
