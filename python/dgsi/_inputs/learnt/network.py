"""One conditional law, by the core's small neural networks. A table is (features, rows)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, ndtri, softmax

from dgsi import _core
from dgsi._base.checks import Array
from dgsi._inputs.probes import inside

TREND_ROWS, RIDGE = 2**16, 1e-4
ROWS_AT_ONCE = 4096
FEWEST_ROWS = 256  # The core trains on no fewer.
# A law has a gap where three intervals between knots are this many times as wide as the three on
# either side. It is split if this share of some trial rows have one.
GAP_RATIO, GAP_SHARE, TRIAL_ROWS = 2.0, 0.03, 2048


class Schedule(NamedTuple):
    """How each network learns. A `plain` one takes off no trend, and is never split."""

    steps: int
    rate: float
    seed: int
    plain: bool = False

    def weights(self, table: Array, target: Array, classes: int = 0) -> NDArray[np.float32]:
        steps, rate, seed, _ = self
        return _core.train_quantile_network(table.T, target, seed, steps, rate, classes)


class Classifier:
    """The probabilities of `codes`, which lie below `count`."""

    def __init__(self, table: Array, codes: Array, count: int, training: Schedule) -> None:
        self._weights, self._count = training.weights(table, codes, count), count

    def log_odds(self, table: Array) -> Array:
        return _core.network_outputs(self._weights, table.T)[:, : self._count]


class QuantileNetwork:
    """Quantiles at 32 fixed levels, the knots, of what a linear regression leaves of `target`."""

    def __init__(self, table: Array, target: Array, training: Schedule) -> None:
        self._trend: Array | None = None
        if not training.plain:
            self._trend = _regress(table[:, :TREND_ROWS], target[:TREND_ROWS])
            residuals = target - _linear(self._trend, table)
            self._spread = max(float(np.float32(residuals.std())), 1e-6)
            target = residuals / self._spread
        self._weights = training.weights(table, target)

    def quantile(self, table: Array, levels: Array) -> Array:
        return self._restore(table, _core.network_quantiles(self._weights, table.T, ndtri(levels)))

    def knots(self, table: Array) -> Array:
        """Return ascending values that cover each row's law, as (knots, rows)."""
        return self._restore(table, np.sort(_core.network_outputs(self._weights, table.T)).T)

    def gap(self, table: Array) -> Array:
        """Return a point that varies smoothly, and lies in the widest gap if there is one."""
        found = []
        for part in np.array_split(table, table.shape[1] // ROWS_AT_ONCE + 1, axis=1):
            knots = np.ascontiguousarray(self.knots(part)[3:-3])
            weights = np.square(np.square(np.diff(knots, axis=0))) + 1e-100
            # Python adds the knots in turn, and so alike in every batch.
            found.append(sum(weights * (knots[:-1] + knots[1:])) / sum(weights) / 2)
        return np.concatenate(found)

    def has_gaps(self, table: Array) -> bool:
        knots = self.knots(table[:, :TRIAL_ROWS])
        widths = knots[3:] - knots[:-3]
        is_gap = widths[3:-3] > GAP_RATIO * np.maximum(widths[:-6], widths[6:])
        return bool(is_gap.any(axis=0).mean() > GAP_SHARE)

    def _restore(self, table: Array, outputs: Array) -> Array:
        if self._trend is None:
            return outputs
        return _linear(self._trend, table) + self._spread * outputs


class SplitNetwork:
    """A law with two modes, as a choice of side and each side's quantiles.

    One network would put the probability between two knots, up to 5%, into the gap.
    """

    def __init__(
        self, whole: QuantileNetwork, table: Array, target: Array, training: Schedule
    ) -> None:
        self._whole = whole
        is_upper = target > whole.gap(table)
        self._side = Classifier(table, is_upper.astype(float), 2, training)
        self._halves = [
            QuantileNetwork(table[:, rows], target[rows], training)
            if rows.sum() >= FEWEST_ROWS
            else whole
            for rows in (~is_upper, is_upper)
        ]

    def quantile(self, table: Array, levels: Array) -> Array:
        lower, upper = self._side.log_odds(table).T
        below = inside(expit(lower - upper))
        is_upper = levels > below
        levels = inside(np.where(is_upper, (levels - below) / (1 - below), levels / below))
        cut, found = self._whole.gap(table), np.empty(len(levels))
        for half, rows in zip(self._halves, (~is_upper, is_upper), strict=True):
            found[rows] = half.quantile(table[:, rows], levels[rows])
        return np.where(is_upper, np.maximum(found, cut), np.minimum(found, cut))

    def knots(self, table: Array) -> Array:
        return np.sort(np.vstack([half.knots(table)[::2] for half in self._halves]), axis=0)


class AtomNetwork:
    """A law with atoms, as a choice among them and the stretches beside them.

    One network would blur an atom's probability by up to that between two knots. `edges` are the
    ascending ends of the atoms' targets, so the odd parts that they cut are the atoms.
    """

    def __init__(self, table: Array, target: Array, edges: Array, training: Schedule) -> None:
        self._ends = np.concatenate([[-np.inf], edges, [np.inf]])
        self._parts, codes = np.unique(np.searchsorted(edges, target), return_inverse=True)
        self._choice = Classifier(table, codes.astype(float), len(self._parts), training)
        self._stretches = {}
        for code in np.flatnonzero(self._parts % 2 == 0):
            rows = np.flatnonzero(codes == code)
            rows = np.resize(rows, max(len(rows), FEWEST_ROWS))
            self._stretches[code] = learn(table[:, rows], target[rows], training)

    def quantile(self, table: Array, levels: Array) -> Array:
        shares = softmax(self._choice.log_odds(table), axis=1)
        upto = np.cumsum(shares, axis=1)
        codes = np.count_nonzero(upto[:, :-1] < levels[:, np.newaxis], axis=1)
        low, high = self._ends[self._parts[codes]], self._ends[self._parts[codes] + 1]
        found = (low + high) / 2
        for code, stretch in self._stretches.items():
            rows = codes == code
            within = inside(1 - (upto[rows, code] - levels[rows]) / shares[rows, code])
            found[rows] = stretch.quantile(table[:, rows], within)
        return np.asarray(np.clip(found, low + 1e-9, high - 1e-9))

    def knots(self, table: Array) -> Array:
        knots = [each.knots(table)[:: len(self._stretches)] for each in self._stretches.values()]
        # Thrice, so that an atom stays where the knots are thinned.
        atoms = np.repeat(self._ends[1:-1].reshape(-1, 2).mean(axis=1), 3)
        return np.sort(np.vstack([*knots, np.tile(atoms, (table.shape[1], 1)).T]), axis=0)


Network = QuantileNetwork | SplitNetwork | AtomNetwork


def learn(table: Array, target: Array, training: Schedule) -> QuantileNetwork | SplitNetwork:
    """Learn the law of a target that is about standard normal, given the features in `table`."""
    whole = QuantileNetwork(table, target, training)
    if training.plain or not whole.has_gaps(table):
        return whole
    return SplitNetwork(whole, table, target, training)


def _linear(coefficients: Array, table: Array) -> Array:
    # A matrix product would round a row differently in another batch.
    total = np.full(table.shape[1], coefficients[0])
    for coefficient, feature in zip(coefficients[1:], table, strict=True):
        total += coefficient * feature
    return total


def _regress(table: Array, target: Array) -> Array:
    design = np.vstack([np.ones(len(target)), table])
    gram = design @ design.T / len(target) + RIDGE * np.eye(len(design))
    # Rounded, because the last digits vary with BLAS and its threads, and training magnifies them.
    return np.asarray(np.round(np.linalg.solve(gram, design @ target / len(target)), 4))
