"""A member's quantiles given its parents and some of its children, by Bayes' rule."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from dgsi._base.checks import Array
from dgsi._inputs.conditional.member import Columns, StatedMember
from dgsi._inputs.learnt.quantiles import choose

REACH = 7.0
# Nodes that every row has, in normal scores of the member's law given its parents.
PRIOR_NODES = np.array([-REACH, -4.5, -3, -1.5, 0, 1.5, 3, 4.5, REACH])
HALVED_A_ROUND = 5
# A density with this share of its peak at the end of the nodes has too much of its mass beyond.
MOST_AT_END = 0.05


class Grid:
    """A density for each row, log-linear between its nodes. Next to an impossible node it is 0."""

    def __init__(self, nodes: Array, logs: Array) -> None:
        with np.errstate(all="ignore"):
            self._nodes, self._rises, heights = nodes, np.diff(logs), _heights(logs)
            drops = np.maximum(np.abs(self._rises), 1e-9)
            masses = np.diff(nodes) * np.maximum(heights[:, :-1], heights[:, 1:])
            self._masses = np.where(np.isfinite(drops), masses * -np.expm1(-drops) / drops, 0)
        self._masses[heights[:, [0, -1]].max(axis=1) > MOST_AT_END] = 0
        self._ends = np.cumsum(self._masses, axis=1)

    def quantile(self, rows: NDArray[np.intp], levels: Array) -> Array:
        """Return quantiles of the densities `rows`: NaN for one that is 0, or passes the nodes."""
        count, total = self._ends.shape[1], self._ends[rows, -1]
        wanted, at, last = levels * total, rows * count, (rows + 1) * count - 1
        for power in reversed(range(count.bit_length())):
            trial = np.minimum(at + 2**power, last)
            at = np.where(self._ends.take(trial - 1) < wanted, trial, at)
        with np.errstate(all="ignore"):
            # Measured from the interval's higher end, the exponential cannot overflow.
            after = np.clip((self._ends.take(at) - wanted) / self._masses.take(at), 0, 1)
            rise = self._rises.take(at)
            drop, passed = np.maximum(np.abs(rise), 1e-9), np.where(rise > 0, after, 1 - after)
            along = np.minimum(-np.log1p(passed * np.expm1(-drop)) / drop, 1)
        left, right = self._nodes.take(at + rows), self._nodes.take(at + rows + 1)
        found = left + np.where(rise > 0, 1 - along, along) * (right - left)
        return np.where(total > 0, found, np.nan)


class Posterior:
    """The law of `members[own]` given `columns`: its parents, its `children` and their parents.

    A row whose condition no value of the member can explain gets NaN.
    """

    def __init__(
        self, members: Sequence[StatedMember], own: int, children: Sequence[int], columns: Columns
    ) -> None:
        self._members, self._own, self._children, self._columns = members, own, children, columns

    def among(self, values: Array, levels: Array) -> Array:
        """Return the quantiles of a discrete member that can take only its row of `values`."""
        columns, tried = self._repeated(values.shape[1]), values.ravel()
        logs = self._members[self._own].laws(columns).log_likelihood(tried)
        logs = (logs + self._log_likelihood(columns, tried)).reshape(len(levels), -1)
        possible = np.isfinite(logs.max(axis=1))
        places = choose(np.where(possible[:, np.newaxis], logs, 0), levels)
        return np.where(possible, values[np.arange(len(levels)), places], np.nan)

    def grid(self, hints: Array, rounds: int) -> Grid:
        """Tabulate the density of any member, given values `hints` that roughly cover its law.

        Each round halves the intervals that may misplace the most probability: those at an edge,
        or on a steep flank.
        """
        member = self._members[self._own]
        prior = member.laws(self._repeated(hints.shape[1])).probability(hints.ravel())
        hinted = np.clip(np.nan_to_num(ndtri(prior)), -REACH, REACH).reshape(hints.shape)
        nodes = np.sort(np.hstack([hinted, np.tile(PRIOR_NODES, (len(hints), 1))]), axis=1)
        logs = self._log_density(nodes)
        for _ in range(rounds):
            heights = _heights(logs)
            doubts = np.diff(nodes) * np.sqrt(np.abs(np.diff(heights)))
            worst = np.argpartition(doubts, -HALVED_A_ROUND, axis=1)[:, -HALVED_A_ROUND:]
            middles = (_pick(nodes, worst) + _pick(nodes, worst + 1)) / 2
            nodes, logs = np.hstack([nodes, middles]), np.hstack([logs, self._log_density(middles)])
            ranking = np.argsort(nodes, axis=1, kind="stable")
            nodes, logs = _pick(nodes, ranking), _pick(logs, ranking)
        return Grid(nodes, logs)

    def _repeated(self, times: int) -> Columns:
        return {j: np.repeat(column, times) for j, column in self._columns.items()}

    def _log_likelihood(self, columns: Columns, own: Array) -> Array:
        columns, total = {**columns, self._own: own}, np.zeros(len(own))
        for child in self._children:
            total += self._members[child].laws(columns).log_likelihood(columns[child])
        return total

    def _log_density(self, scores: Array) -> Array:
        columns = self._repeated(scores.shape[1])
        values = self._members[self._own].laws(columns).from_scores(scores.ravel())
        return self._log_likelihood(columns, values).reshape(scores.shape) - scores**2 / 2


def _pick(grid: Array, places: NDArray[np.intp]) -> Array:
    return np.asarray(grid.take(places + grid.shape[1] * np.arange(len(grid))[:, np.newaxis]))


def _heights(logs: Array) -> Array:
    return np.asarray(np.exp(logs - np.maximum(logs.max(axis=1, keepdims=True), -1e300)))
