"""The outputs' distribution and responses where an emulator stands for the model."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from dgsi._base.checks import Array
from dgsi._design.coalitions import GROUPS
from dgsi._design.plan import Plan
from dgsi._design.points import Points
from dgsi._emulator.ensemble import Ensemble
from dgsi._estimator.streaming import OTHER_SEED
from dgsi._readings.distribution import Cdf
from dgsi._readings.output_summary import Ids, KeptColumns, OutputSummary, labels_of
from dgsi._readings.responses import Bins

_FEWEST_POINTS, _MOST_POINTS = 2**12, 2**14
# In counted nanoseconds of the emulator, and in values.
_COST, _MOST_VALUES = 5e8, 2**18
_MOST_LEVELS = 12
# The least or greatest output is a bound if it is so many times as common as any between them.
_BOUND_REPEATS = 3
# An input may own all that the emulator misses. A 95% band then reaches its root mean square.
_MISSED_WEIGHT = 0.5
# Predictions tell runs apart if they have this share of the held-out predictions' spread.
_LEAST_SPREAD = 0.5


class EmulatedOutputs:
    """Summarises an emulator's predictions at draws of the law, when that is first asked for."""

    def __init__(self, emulator: Ensemble, points: Points, kept: KeptColumns, noisy: bool) -> None:
        self._emulator, self._kept, self._noisy = emulator, kept, noisy
        affordable = min(_COST / emulator.draws_cost, _MOST_VALUES / len(kept.ids))
        count = 2 ** int(math.log2(np.clip(affordable, _FEWEST_POINTS, _MOST_POINTS)))
        plan: Plan = points.plan
        others = Points(plan, "sobol", points.seed ^ OTHER_SEED, points.threads)
        self._x = others.slab(0, count).points([0])
        self._labels = labels_of(points.inputs)

    def __call__(self) -> OutputSummary:
        """Return the summary, with the emulator's own error in its intervals."""
        return self._summary

    @cached_property
    def _summary(self) -> OutputSummary:
        emulator, kept, x = self._emulator, self._kept, self._x
        offsets = kept.take(emulator.compression.mean[:, None])
        loadings = kept.take(emulator.compression.loadings.T)
        observed = offsets + kept.take(emulator.deviations.T)
        errors = kept.take(emulator.output_errors.T)
        whole, draws = emulator.whole(x), emulator.component_draws(x)
        predicted = offsets + loadings @ emulator.steady(x).T

        groups = np.arange(len(x)) * GROUPS // len(x)
        summary = OutputSummary.of(kept, predicted, groups, x.T, self._labels)
        cdfs, missed = [], np.zeros_like(predicted)
        for row, loading in enumerate(loadings):
            residuals = Residuals(predicted[row], observed[row], errors[row])
            y = residuals.added(predicted[row])
            versions = [residuals.added(offsets[row] + draw @ loading, True) for draw in draws]
            cdf = Cdf.of(np.split(y, GROUPS), summary.cdf.knots.shape[1]).widened(versions, 1)
            if not self._noisy:
                # Errors that are no noise are the emulator's, and the model may not have them.
                cdf = cdf.widened([residuals.on_levels(predicted[row])], _MISSED_WEIGHT)
            missed[row] = residuals.matched
            cdfs.append(cdf)

        rows = np.flatnonzero(np.isin(kept.ids, summary.response_ids))
        bins = []
        for binning, own in zip(summary.binnings(x.T), summary.bins, strict=True):
            changes = loadings[rows] @ binning.means((draws - whole).swapaxes(1, 2))
            share = _leverages(own) / errors.shape[1] if self._noisy else _MISSED_WEIGHT**2
            variances = np.mean(changes**2, axis=0) + share * binning.means(missed[rows] ** 2)
            bins.append(own._replace(shared_errors=np.sqrt(variances)))
        return summary._replace(cdf=Cdf.stacked(cdfs), bins=bins)


def _leverages(bins: Bins) -> Array:
    """Return the variance that noise gives the plainest fit in each bin, times the runs.

    An emulator of noisy runs is drawn towards their mean, which its own draws do not show.
    """
    from scipy.special import ndtri

    shares = bins.counts / bins.counts.sum()
    return np.asarray(
        1 / shares if bins.discrete else 1 + ndtri(np.cumsum(shares) - shares / 2) ** 2
    )


class Residuals:
    """Gives each prediction the held-out residual of a run that had a similar prediction.

    That restores the noise, or the detail that the emulator lacks, at its local size.
    """

    def __init__(self, predicted: Array, observed: Array, errors: Array) -> None:
        runs, self._generator = len(observed), np.random.default_rng(0)
        held_out = observed + errors
        order = np.argsort(held_out, kind="stable")
        self._residuals, self._observed = -errors[order], observed[order]
        width = min(max(math.isqrt(runs), 8), runs)
        # An emulator that has found next to nothing would take every residual from the same runs.
        if predicted.std() <= _LEAST_SPREAD * held_out.std():
            width = runs
        nearest = np.searchsorted(held_out[order], predicted)
        first = np.clip(nearest - width // 2, 0, runs - width)
        self._donors: Ids = first + self._generator.integers(width, size=len(predicted))
        self._width = width
        self._levels, counts = np.unique(observed, return_counts=True)
        self._is_discrete = len(counts) <= min(_MOST_LEVELS, runs // 4)
        self._is_bound = counts[[0, -1]] >= _BOUND_REPEATS * counts[1:-1].max(initial=1)

    @property
    def matched(self) -> Array:
        """The residual of each prediction."""
        return self._residuals[self._donors]

    def added(self, predicted: Array, resample: bool = False) -> Array:
        """Return outputs as the model might give them, from a bootstrap sample if `resample`."""
        donors, runs = self._donors, len(self._residuals)
        if resample:
            first = np.clip(np.arange(runs) - self._width // 2, 0, runs - self._width)
            donors = (first + self._generator.integers(self._width, size=runs))[donors]
        return self.on_levels(predicted + self._residuals[donors], donors)

    def on_levels(self, y: Array, donors: Ids | None = None) -> Array:
        """Round to the values of an output that takes only a few, or to a bound that it rests on.

        A bound, as of ``max(x, 0)``, takes the same share of the outputs as of their `donors`.
        """
        levels, y = self._levels, y.copy()
        if self._is_discrete:
            return _decimal(levels, levels)[np.searchsorted((levels[:-1] + levels[1:]) / 2, y)]
        for sign, bound in np.column_stack([[1, -1], levels[[0, -1]]])[self._is_bound]:
            count = np.sum(self._observed[self._donors if donors is None else donors] == bound)
            y[np.argsort(sign * y)[:count]] = bound
            y[sign * y <= sign * bound] = _decimal(np.array([bound]), levels)
        return y


def _decimal(values: Array, outputs: Array) -> Array:
    """Undo the rounding error of centring the `outputs`, which a strict threshold would notice."""
    decimals = 13 - math.floor(math.log10(np.abs(outputs).max() or 1))
    return np.array([round(value, decimals) for value in values.tolist()])
