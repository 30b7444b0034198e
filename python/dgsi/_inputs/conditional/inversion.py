"""The steps that go against the declared order: by Bayes' rule, or else learnt from draws."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgsi._base.checks import Array
from dgsi._inputs.conditional.bayes import Grid, Posterior
from dgsi._inputs.conditional.graph import Step
from dgsi._inputs.conditional.member import Columns, StatedMember
from dgsi._inputs.learnt.drawn import DrawnQuantiles
from dgsi._inputs.learnt.quantiles import Features

STEPS = 3000
MOST_LISTED = 128  # The most values of a discrete member that Bayes' rule tries one by one.
# Of more whole numbers than that, it tries these round the median, where they hold the law.
WINDOW = np.arange(-24, 25)
ROWS_AT_ONCE = 4096
ROUNDS, TABLE_ROUNDS = 4, 20
# Where one member is given, the posterior is tabulated at these normal scores of it.
TABLE_SCORES = np.linspace(-4, 4, 1025)
NEIGHBOURS = 96


class Inversion:
    """Takes such steps, with the help of `draws` from the joint law."""

    def __init__(self, members: Sequence[StatedMember], draws: Array) -> None:
        self.learnt = DrawnQuantiles(draws, 0, STEPS)
        self._members = members
        self._tables: dict[tuple[int, ...], tuple[Array, Grid]] = {}
        found = {j: np.unique(draws[:, j]) for j, each in enumerate(members) if each.is_discrete}
        self._listed = {j: values for j, values in found.items() if len(values) <= MOST_LISTED}
        self._whole = {j for j, values in found.items() if not (values % 1).any()}

    def quantile(self, step: Step, columns: Columns, levels: Array, tabulated: bool) -> Array:
        """Return the step's values: NaN where no value can explain the given `columns`."""
        if step.is_learnt:
            return self.learnt.quantile(step.member, self._features(columns), levels)[0]
        values = np.full(len(levels), np.nan)
        if tabulated and len(columns) == 1 and not self._members[step.member].is_discrete:
            values = self._interpolate(step, columns[step.given[0]], levels)
        missing = np.flatnonzero(np.isnan(values))
        for first in range(0, len(missing), ROWS_AT_ONCE):
            rows = missing[first : first + ROWS_AT_ONCE]
            part = {j: column[rows] for j, column in columns.items()}
            values[rows] = self._integrate(step, part, levels[rows])
        return values

    def _integrate(self, step: Step, columns: Columns, levels: Array) -> Array:
        if step.member in self._listed:
            listed = np.tile(self._listed[step.member], (len(levels), 1))
            return self._posterior(step, columns).among(listed, levels)
        grid = self._posterior(step, columns).grid(self._hints(step, columns), ROUNDS)
        rows = np.arange(len(levels))
        values = self._values(step, columns, grid.quantile(rows, levels))
        if step.member in self._whole:
            # A grid blurs a law that lies on a few values.
            low, middle, high = (
                self._values(step, columns, grid.quantile(rows, np.full(len(rows), level)))
                for level in (1e-4, 0.5, 1 - 1e-4)
            )
            if (narrow := np.maximum(middle - low, high - middle) < WINDOW[-1]).any():
                posterior = self._posterior(step, {j: each[narrow] for j, each in columns.items()})
                values[narrow] = posterior.among(middle[narrow, None] + WINDOW, levels[narrow])
        return values

    def _posterior(self, step: Step, columns: Columns) -> Posterior:
        return Posterior(self._members, step.member, step.children, columns)

    def _interpolate(self, step: Step, given: Array, levels: Array) -> Array:
        """Return quantiles between those of the nearest two tabulated conditions, or else NaN."""
        if (key := (*step.given, step.member)) not in self._tables:
            scale = self.learnt.scales[step.given[0]]
            points = np.unique(scale.quantile(TABLE_SCORES))
            columns = {step.given[0]: points}
            hints = np.hstack([self._hints(step, columns), self._neighbours(step, points)])
            self._tables[key] = points, self._posterior(step, columns).grid(hints, TABLE_ROUNDS)
        points, grid = self._tables[key]
        above = np.minimum(np.searchsorted(points, given), len(points) - 1)
        below = np.where(points[above] == given, above, np.maximum(above - 1, 0))
        low, high = (self._values(step, {}, grid.quantile(at, levels)) for at in (below, above))
        along = (given - points[below]) / np.where(above > below, points[above] - points[below], 1)
        is_covered = (points[0] <= given) & (given <= points[-1])
        return np.where(is_covered, low + along * (high - low), np.nan)

    def _neighbours(self, step: Step, points: Array) -> Array:
        """Return the member's values in the draws nearest each condition. They mark every mode."""
        given, own = self.learnt.draws[:, [step.given[0], step.member]].T
        ranking = np.argsort(given, kind="stable")
        first = np.searchsorted(given[ranking], points) - NEIGHBOURS // 2
        places = np.clip(first, 0, len(given) - NEIGHBOURS)[:, np.newaxis] + np.arange(NEIGHBOURS)
        return np.asarray(own[ranking[places]])

    def _hints(self, step: Step, columns: Columns) -> Array:
        """Return values where a network expects the posterior: a narrow one is easy to miss."""
        knots = self.learnt.knots(step.member, self._features(columns))
        # Beyond the outer knots lies a thousandth of the law, and more if the network is off.
        reach = (knots[-1] - knots[0]) / 4
        scores = np.transpose([knots[0] - reach, *knots[:16:2], *knots[17::2], knots[-1] + reach])
        return self.learnt.scales[step.member].quantile(scores)

    def _values(self, step: Step, columns: Columns, scores: Array) -> Array:
        values = self._members[step.member].laws(columns).from_scores(np.nan_to_num(scores))
        return np.where(np.isnan(scores), np.nan, values)

    def _features(self, columns: Columns) -> Features:
        return {j: self.learnt.scales[j].features(column) for j, column in columns.items()}
