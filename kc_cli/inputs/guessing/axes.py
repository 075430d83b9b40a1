"""Tell whether a row of numbers is a header, such as wavelengths or years, and not an item."""

import numpy as np

from kc_cli.inputs.guessing.evidence import Support

CONCLUSIVE_RUN = 5  # from this length on, a run of 0, 1, 2, ... is no coincidence
_CONCLUSIVE_SORTED_RUN = 8  # from this length on, no sorted run is a coincidence


class AxisEvidence:
    """The signs that the row `top` is an axis, and not data like the rows of `body`."""

    def __init__(self, top: np.ndarray, body: np.ndarray) -> None:
        self._top = top
        self.is_sorted = len(top) > 1 and _is_sorted(top)
        self.is_far = _is_far(top, body)
        self.is_rounder = not (top % 1).any() and np.mean(body % 1 > 0) > 0.5
        self._is_even = self.is_sorted and len(top) > 2 and _are_alike(np.abs(np.diff(top)))
        is_long = self.is_sorted and len(top) >= _CONCLUSIVE_SORTED_RUN
        self._is_only_sorted_row = is_long and not any(map(_is_sorted, body))
        self._is_regular = self._is_even and _is_regular(top)
        self._is_only_regular_row = self._is_regular and not any(map(_is_regular, body))
        self._are_years = self.is_sorted and _are_years(top).all() and _are_years(body).mean() < 0.2

    @property
    def stands_out(self) -> bool:
        """Whether the row differs from the others in range, order or regularity."""
        is_neat = self._is_only_regular_row or (self._is_even and self.is_rounder)
        return self.is_far or self._is_only_sorted_row or self._are_years or is_neat

    @property
    def by_order(self) -> Support:
        """The support for an axis from being a long sorted row when no other row is sorted."""
        if not self._is_only_sorted_row:
            return Support.NONE
        is_spectrum = self._is_even and len(self._top) >= 3 * _CONCLUSIVE_SORTED_RUN
        if self.is_far or self.is_rounder or is_spectrum:
            return Support.LIKELY
        return Support.POSSIBLE if self._is_even else Support.NONE

    @property
    def by_values(self) -> Support:
        """The support from values that are evenly spaced, close like years or distinct like ids."""
        top, is_long = self._top, len(self._top) >= CONCLUSIVE_RUN
        if is_long and self._is_regular and (self.is_far or self._are_years):
            return Support.LIKELY
        is_narrow = self.is_sorted and np.ptp(top) < 0.1 * np.abs(top).min()
        are_ids = self.is_rounder and len(set(top)) == len(top) > 2
        is_odd = self.is_far and (self._is_even or is_narrow or are_ids)
        is_neat = self._are_years or (self._is_only_regular_row and (self.is_rounder or is_long))
        return Support.POSSIBLE if is_odd or is_neat else Support.NONE


def _is_regular(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(np.ptp(steps) <= 0.01 * np.abs(steps).max())


def _are_years(values: np.ndarray) -> np.ndarray:
    return np.isin(values, range(1900, 2101))


def _are_alike(steps: np.ndarray) -> bool:
    low, middle, high = np.quantile(steps, (0.1, 0.5, 0.9))
    return bool(high <= 2 * middle <= 4 * low)


def _is_sorted(values: np.ndarray) -> bool:
    """Return whether the values rise or fall throughout, but for a rare seam between detectors."""
    steps = np.diff(values)
    return bool(max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.95)


def _is_far(top: np.ndarray, body: np.ndarray) -> bool:
    """Return whether most of `top` lies well outside the range of the values below it."""
    low, high = np.fmin.reduce(body), np.fmax.reduce(body)
    margin = (high - low) * (3 if len(body) >= CONCLUSIVE_RUN else 20)
    if len(body) < 2:
        margin = 20 * np.abs(high)
    return bool(np.mean((top < low - margin) | (top > high + margin)) >= 0.8)
