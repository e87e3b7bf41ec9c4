"""How far sampling error can take a share of cells."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, owens_t

SIGMAS = 4.5  # a sound report has hundreds of tests, and is to raise a false flag once in some hundred
SHARE_ALLOWANCE = 0.015  # next to data in a spike, scores are not quite the normal ones that are expected


def share_bounds(share: float, variance: float) -> tuple[float, float]:
    """The least and the most, as if all scores had one common part that gives this variance (Vasicek)."""
    share = float(np.clip(share, 1e-6, 1 - 1e-6))
    threshold = ndtri(share)

    def surplus(common: float) -> float:
        return float(
            share * (1 - share) - 2 * owens_t(threshold, np.sqrt((1 - common) / (1 + common))) - variance
        )

    if surplus(0) >= 0:
        return share, share
    if surplus(0.999) <= 0:
        return 0.0, 1.0
    common = brentq(surplus, 0, 0.999)
    low, high = ndtr((threshold + SIGMAS * np.sqrt(common) * np.array([-1, 1])) / np.sqrt(1 - common))
    return float(low), float(high)
