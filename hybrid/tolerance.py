"""How the checkers compare times."""

import math

TOLERANCE = 1e-6


def before(first: float, second: float) -> bool:
    """Earlier by more than rounding explains."""
    return first < second - TOLERANCE - 4 * math.ulp(second)
