"""Shapley effects from segments of rows, each of which estimates subsets of its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from dgsi import _core
from dgsi._base.checks import Array
from dgsi._design.coalitions import GROUPS, schedule
from dgsi._design.points import REPEAT, Points
from dgsi._design.request import Page, Request, Section
from dgsi._design.scheme import Scheme
from dgsi._estimator.layout import indices_of, layout_of
from dgsi._estimator.noise import noise_sums
from dgsi._methods.failures import FAILED, FailureLog
from dgsi._methods.method import Method
from dgsi._methods.options import Options
from dgsi._methods.rarity import with_rarity_warning
from dgsi._models.outputs import Outputs
from dgsi._readings.estimates import Estimates
from dgsi._readings.provenance import Provenance
from dgsi._readings.summed import ShapleyEffects

# Rows are summed in chunks of a fixed size, so that no result depends on the evaluator's pages.
_CHUNK_VALUES = 2**18


class Shapley(Method):
    """Asks for all the segments at once. Its scheme is that of the single inputs."""

    function = "shapley"
    has_design = False

    def __init__(self, scheme: Scheme, points: Points, options: Options, outputs: Outputs) -> None:
        super().__init__(scheme, points, options, outputs)
        assert options.max_runs is not None
        self._singles = points
        self._segments = schedule(points.inputs, options.max_runs, scheme.seed, int(options.noisy))
        self._n = self._segments[-1].rows.stop
        self._n_runs = sum(segment.runs for segment in self._segments)
        self._log = FailureLog(scheme.subsets.names, has_points=True)
        self._sums: dict[str, ShareSums] = {}

    def ask(self) -> Request | None:
        """Return every run, the first time."""
        return None if self._sums else Request(self._sections(), self._n_runs)

    def tell(self, page: Page) -> None:
        """Add some rows of a segment."""
        if not self._sums:
            inputs, noisy = len(self.scheme.subsets.free), self.options.noisy
            self._sums["model"] = ShareSums(inputs, self.outputs.columns, noisy)
            self._sums["failed"] = ShareSums(inputs, 1, noisy=False)
        group, points = page.first_row * GROUPS // self._n, page.section.points
        values = page.values
        if self.options.drop:
            failed = self._log.add(page)
            self._sums["failed"].add(group, points, failed[np.newaxis].astype(float))
            values = np.where(failed.any(axis=0), np.nan, values)
        step = _chunk_rows(len(points.labels), self.outputs)
        for first in range(0, values.shape[2], step):
            self._sums["model"].add(group, points, values[:, :, first : first + step])

    def estimates(self) -> Estimates:
        """Return the estimates."""
        self._log.require(self._n, 2)
        arguments = {"max_runs": self.options.max_runs}
        about = self.provenance(
            arguments,
            n=self._n,
            n_runs=self._n_runs,
            effects="shapley",
            details=arguments,
            intervals="widened",
        )
        about = replace(about, subsets=replace(about.subsets, estimated=about.subsets.requested))
        estimates = with_rarity_warning(
            self._sums["model"].estimates(self.outputs, about), 2, "max_runs", self._n_runs
        )
        return self._log.noted(estimates, partial(self._sums["failed"].estimates, FAILED))

    def leaves_room_for_noise(self, estimates: Estimates) -> bool:
        """Noise is shared out equally, so it leaves no input without an effect."""
        views = estimates.whole_and_outputs()
        return any((estimates.table("shapley", view)[:, 2] > 0).all() for view in views)

    def _sections(self) -> Iterator[Section]:
        singles, points = self._singles, self._singles
        for segment in self._segments:
            if points.plan is not segment.coalitions:
                points = Points(segment.coalitions, singles.sampler, singles.seed, singles.threads)
                if self.options.noisy:
                    repeat = points.labels[_base_of_all(points)] + REPEAT
                    points = points.only([*points.labels, repeat])

            def whole_chunks(wanted: int, roles: int = len(points.labels)) -> int:
                chunk = _chunk_rows(roles, self.outputs)
                return max(wanted // chunk, 1) * chunk

            yield Section(points, segment.rows, whole_chunks)


def _base_of_all(points: Points) -> int:
    """Return the role B of the subset of all the inputs, whose AB is the same point."""
    _, b, ab, _ = points.subset_roles.T
    return int(b[ab == b][0])


def _chunk_rows(roles: int, outputs: Outputs) -> int:
    return int(np.clip(_CHUNK_VALUES // (roles * outputs.columns), 1, 1024))


def variance_of(shares: Array, rows: Array | int, layout: _core.OutputLayout) -> _core.Sums:
    """Return the variance that `shares`, by input, group and column, add up to."""
    variance = _core.Sums(1, _core.Effects.total, layout)
    with np.errstate(over="ignore", invalid="ignore"):
        variance.rows[:], variance.squares[0, :, 2] = rows, shares.sum(axis=0)
    return variance


class ShareSums:
    """Each input's part of the variance, summed by group and column."""

    def __init__(self, inputs: int, columns: int, noisy: bool) -> None:
        self.shares = np.zeros((inputs, GROUPS, columns))
        self._noise = np.zeros((GROUPS, columns)) if noisy else None
        self._rows = np.zeros(GROUPS)
        self._magnitudes = np.zeros(columns)

    def add(self, group: int, points: Points, values: Array) -> None:
        """Add the complete rows among `values`, of shape (columns, roles, rows)."""
        if not (complete := np.isfinite(values[0, 0])).all():
            values = values[:, :, complete]
        self._rows[group] += values.shape[2]
        self._magnitudes = np.maximum(self._magnitudes, np.abs(values).max((1, 2), initial=0))
        _, b, ab, _ = points.subset_roles.T
        if self._noise is not None:
            # Knowing every input leaves the noise, which the second run of B shows.
            b, ab = np.where(ab == b, [[_base_of_all(points)], [len(points.labels) - 1]], [b, ab])
        # An overflow is reported, with its remedy, when the indices are made.
        with np.errstate(over="ignore", invalid="ignore"):
            # B and AB agree on the subset alone: this is what knowing it leaves of the variance.
            left = np.square(values[:, ab] - values[:, b]).sum(axis=2).T / 2
            self.shares[:, group] += points.plan.shares(left)
            if self._noise is not None:
                self._noise[group] += left[ab.argmax()]

    def estimates(self, outputs: Outputs, about: Provenance) -> Estimates:
        """Return the shares, as those of the variance that they add up to."""
        variance = variance_of(self.shares, self._rows, layout_of(outputs, 1, False))
        variance.magnitudes[:] = self._magnitudes
        noise = None if self._noise is None else noise_sums(variance, self._noise, None)
        effects = ShapleyEffects(indices_of(variance, noise), about.subsets, self.shares)
        return Estimates(about, effects)
