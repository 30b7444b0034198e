"""Where an emulator will be used beyond its runs, and how far to trust it there."""

from __future__ import annotations

import numpy as np

from dgsi._base.checks import Array
from dgsi._emulator.learner import Labels, Mask, Predictor, loss

_INNER_PROBES, _OUTER_PROBES = 256, 384
# The share of a bend beyond the runs that is doubted: so many roots of the held-out error, at most.
_DOUBT_BY_ERROR, _MOST_DOUBT = 2.0, 0.5
_RARE = 0.1  # share of the runs
_FAR = 0.05  # share of the runs' range by which a point lies outside it


class Probes:
    """Weighted points that stand for a `reference` sample, most of them beyond the runs `x`."""

    def __init__(self, x: Array, reference: Array) -> None:
        self._range = x.min(axis=0), x.max(axis=0)
        is_beyond = self.are_beyond(reference, 0)
        self.far_share = float(self.are_beyond(reference).mean())
        outer, inner = reference[is_beyond][:_OUTER_PROBES], reference[~is_beyond][:_INNER_PROBES]
        self.points = np.vstack([outer, inner])
        self._share = float(is_beyond.mean())
        each = [self._share / max(len(outer), 1), (1 - self._share) / len(inner)]
        self.weights: Array = np.repeat(each, [len(outer), len(inner)])
        self._outer = outer

    def are_beyond(self, x: Array, margin: float = _FAR) -> Mask:
        """Tell which points lie outside the range of the runs, by a share `margin` of it."""
        low, high = self._range
        gap = margin * (high - low)
        return np.asarray(((x < low - gap) | (x > high + gap)).any(axis=1))

    def straight_on(self, predictor: Predictor, x: Array) -> Array:
        """Continue a fit in a straight line, from the edge of the runs to points beyond them."""
        edge = np.clip(x, *self._range)
        return 2 * predictor(edge) - predictor(np.clip(2 * edge - x, *self._range))

    def risk(self, predictor: Predictor, error: float) -> float:
        """Guess the RMS error that a fit with a held-out `error` makes beyond the runs.

        It is a share of how much the fit bends there. One that is exact is trusted.
        """
        if not len(outer := self._outer):
            return 0.0
        bend = loss(predictor(outer) - self.straight_on(predictor, outer)) * self._share**0.5
        return float(min(_DOUBT_BY_ERROR * error**0.5 + 1e-300, _MOST_DOUBT) * bend)


def with_extremes_together(folds: Labels, x: Array, reference: Array) -> Labels:
    """Put the few runs that share an input's extreme value in one fold, if the law goes further.

    Otherwise a curve through every level of a count would never be seen to miss the next level.
    """
    folds = folds.copy()
    for runs, law in zip(np.hstack([x, -x]).T, np.hstack([reference, -reference]).T, strict=True):
        tied = np.flatnonzero(runs == runs.max())
        if law.max() > runs.max() and len(tied) <= _RARE * len(runs):
            joined = folds.copy()
            joined[tied] = folds[tied[0]]
            folds = joined if len(np.unique(joined)) == len(np.unique(folds)) else folds
    return folds
