"""How the checkers compare times."""

import math

TOLERANCE = 1e-6
RELATIVE = 5e-6  # where times and amounts come out of a general LP: as a share of a batch, a run or a cycle


def before(first: float, second: float) -> bool:
    """Earlier by more than rounding explains."""
    return first < second - TOLERANCE - 4 * math.ulp(second)
