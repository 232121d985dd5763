"""Fixed-point scores.

Each local score is rounded once, to 1/1024 nat. Sums are then associative, so two searches agree
with `==` and ties break the same way on every machine.
"""

import numpy as np
from numpy.typing import ArrayLike

SCALE = 1024
# Three of these can be added in int32 without overflow.
IMPOSSIBLE = -(1 << 29)
# A sum with an impossible term stays below this, whatever finite terms it has.
POSSIBLE = IMPOSSIBLE // 2
# Local scores are clipped to this size, so that a thousand of them stay clear of POSSIBLE.
MAX_LOCAL = 200 * SCALE


def to_fixed(nats: ArrayLike) -> np.ndarray:
    """Round scores in nats to int32 fixed point; minus infinity becomes `IMPOSSIBLE`.

    What is not a number, after an overflow, becomes the lowest score.
    """
    values = np.asarray(nats)
    fixed = np.rint(np.fmin(np.fmax(values * SCALE, -MAX_LOCAL), MAX_LOCAL)).astype(np.int32)
    return np.where(values == -np.inf, np.int32(IMPOSSIBLE), fixed)
