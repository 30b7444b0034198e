"""The distribution and the responses of the output in view, from a result's summary of its runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dgsi._base.checks import check_number, unknown
from dgsi._readings.distribution import Cdf, Distribution, critical_value
from dgsi._readings.lookup import NotEstimatedError
from dgsi._readings.output_summary import (
    MOST_COLUMNS,
    Ids,
    OutputSummary,
    average_id,
    most_responses,
)
from dgsi._readings.pointwise import place_columns, places
from dgsi._readings.readings import FRAME_COLUMNS, Readings
from dgsi._readings.responses import Response

USUAL_QUANTILES = (0.05, 0.5, 0.95)
_NUMBERS = FRAME_COLUMNS[2:]


class Behaviour:
    """What one output does. With `averaged`, a functional output or a field is read as its mean."""

    def __init__(self, readings: Readings, *, averaged: bool = False) -> None:
        readings.require_one_output(".distribution, or .response(name)")
        if readings.estimates.output_summary is None:
            raise NotEstimatedError(
                "this result was saved by an earlier release, which kept no summary of the "
                "outputs, so it has no distribution and no responses; repeat the analysis, which "
                "makes no new runs if it has a study"
            )
        self.readings = readings
        self._about = about = readings.about
        self._summary: OutputSummary = readings.estimates.output_summary()
        output, points = readings.outputs.start, readings.view.points(about)
        self._varies = readings.estimates.variances[output, points] > 0
        self._ids = output * about.points + np.array(points)
        self.shape, self.subject = readings.shape, readings.subject
        if averaged and len(points) > 1:
            self._ids, self._varies = np.array([average_id(output)]), np.array([False])
            self.subject = f"the average of {self.subject}"
        if averaged:
            self.shape = ()

    @property
    def distribution(self) -> Distribution:
        """The output's distribution."""
        confidence, summary = self._about.confidence, self._summary
        is_partial = self._about.details.get("dropped_rows") and not self._about.has_single_runs
        among = " among the runs that succeeded" if is_partial else ""
        subject = f"{self.subject}{among}, with {100 * confidence:g}% intervals"
        critical = critical_value(confidence, summary.groups - 1)
        return Distribution(self.cdfs(), self.shape, critical, subject, left_out(self.readings))

    def cdfs(self) -> list[Cdf | None]:
        """Return the distribution function of each cell that has one."""
        cdfs: list[Cdf | None] = []
        for row, varies in zip(self._rows(self._summary.ids), self._varies, strict=True):
            cdf = None if row is None else self._summary.cdf.column(row)
            if cdf is not None and varies and not cdf.moments[1]:
                # Other runs than those of the sample differ, so nothing here is exact.
                cdf = cdf._replace(moment_errors=np.full(2, np.nan))
            cdfs.append(cdf)
        return cdfs

    def cdf(self) -> Cdf:
        """Return the distribution function of an output that is one number."""
        (cdf,) = self.cdfs()
        assert cdf is not None
        return cdf

    def response(self, name: str) -> Response:
        """Return the output's mean given one input."""
        names = self._about.subsets.names
        if not isinstance(name, str) or name not in names:
            raise NotEstimatedError(unknown("input", name, names))
        summary = self._summary
        if summary.obstacle:
            raise NotEstimatedError(f"this result has no responses: {summary.obstacle}")
        bins = summary.bins[names.index(name)]
        table = np.full((2, len(bins.x), len(self._ids)), np.nan)
        for cell, row in enumerate(self._rows(summary.response_ids)):
            if row is not None:
                table[:, :, cell] = bins.curve(row)
                if self._varies[cell] and not (np.ptp(bins.means[row]) or bins.errors[row].any()):
                    table[1, :, cell] = np.nan
        value, stderr = table.reshape(2, len(bins.x), *self.shape)
        # Unlike the distribution's, these errors come from the spread between single runs.
        freedom = np.maximum(bins.counts - 1, 2) if bins.discrete else bins.counts.sum() // 2
        critical = critical_value(self._about.confidence, freedom)
        reach = (stderr.T * critical).T
        x = bins.x.copy()
        if labels := summary.labels[names.index(name)]:
            x = np.array(labels)[np.rint(x).astype(int)]
        weight = bins.counts / bins.counts.sum()
        return Response(x, value, stderr, value - reach, value + reach, weight, bins.discrete)

    def strongest_inputs(self) -> list[str]:
        """Return the inputs by falling first-order index, or else by their responses' variance."""
        readings, subsets = self.readings, self._about.subsets
        if self._summary.obstacle:
            self.response(subsets.names[0])
        rows = [row for row in self._rows(self._summary.response_ids) if row is not None]
        sizes = {column: self._summary.bins[column].spread(rows) for column in subsets.free}
        if "first" in readings.shown:
            indices = {column: readings.effect("first")._of((column,)) for column in sizes}
            if all(indices.values()):
                sizes = {column: index.value for column, index in indices.items() if index}
        return [subsets.names[c] for c in sorted(sizes, key=lambda column: -sizes[column])]

    def _rows(self, kept: Ids) -> list[int | None]:
        """Find each cell in view among the `kept` columns, and refuse if none is there."""
        positions = {column: row for row, column in enumerate(kept.tolist())}
        rows = [positions.get(column) for column in self._ids.tolist()]
        if any(row is not None for row in rows):
            return rows
        cells, wanted = self._about.cells, int(self._ids[0])
        if wanted >= 0 and cells.masked is not None and cells.masked[self._ids].all():
            raise NotEstimatedError(f"{self.subject} is masked: it is NaN in every run")
        hint = ""
        if wanted >= 0 and len(columns := kept[kept >= 0]):
            output, cell = divmod(int(columns[np.abs(columns - wanted).argmin()]), cells.size)
            place = f" at {cells.describe(cell)}" if cells.sizes else ""
            hint = f"; the nearest that was kept is {self._about.outputs[output]}{place}"
        raise NotEstimatedError(
            f"{self.subject} was left out, to keep the result small{hint}. To get it, analyze a "
            "model that returns fewer values"
        )


def left_out(readings: Readings) -> str:
    """Say which values have no distribution or no responses, if the outputs are that wide."""
    about = readings.about
    masked = 0 if about.cells.masked is None else int(about.cells.masked.sum())
    count = len(about.outputs) * about.points - masked
    averages = len(about.outputs) * (about.points > 1)
    responses = min(most_responses(len(about.subsets.names)) - averages, MOST_COLUMNS)
    if count <= responses or readings.estimates.output_summary is None:
        return ""
    kept = "Distributions and responses are" if count > MOST_COLUMNS else "Responses are"
    return (
        f"{kept} kept for at most {MOST_COLUMNS if count > MOST_COLUMNS else max(responses, 0)} "
        f"evenly spaced values of the {count:,} in a run. The others are left out, and read as "
        "NaN; all have their indices."
    )


def given_limits(above: float | None, below: float | None) -> dict[str, float]:
    """Return the arguments of `Distribution.probability` that were given."""
    sides = {"above": above, "below": below}
    return {side: check_number(side, value) for side, value in sides.items() if value is not None}


def limit_words(limits: dict[str, float]) -> str:
    """Write, say, ``above 1 and below 2``."""
    return " and ".join(f"{side} {value:g}" for side, value in limits.items())


def distribution_table(
    readings: Readings,
    quantiles: Sequence[float] = USUAL_QUANTILES,
    above: float | None = None,
    below: float | None = None,
) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
    """Return the columns and the rows of some statistics, for each output and cell in view."""
    rows = []
    for one in kept_outputs(readings):
        distribution = Behaviour(one).distribution
        statistics = {"mean": distribution.mean, "sd": distribution.sd}
        statistics |= {f"quantile {p:g}": distribution.quantile(p) for p in quantiles}
        if limits := given_limits(above, below):
            statistics[f"probability {limit_words(limits)}"] = distribution.probability(**limits)
        tables = {
            name: _numbers(value).reshape(-1, 4).tolist() for name, value in statistics.items()
        }
        for cell, place in enumerate(places(one)):
            rows += [(*place, name, *table[cell]) for name, table in tables.items()]
    return (*place_columns(readings), "statistic", *_NUMBERS), rows


def response_table(
    readings: Readings, names: Sequence[str]
) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
    """Return the columns and the rows of some responses, for each output and cell in view."""
    rows = []
    for one in kept_outputs(readings):
        for name in names:
            response = Behaviour(one).response(name)
            table = _numbers(response).reshape(len(response.x), -1, 4)
            for cell, place in enumerate(places(one)):
                points = zip(
                    response.x.tolist(),
                    table[:, cell].tolist(),
                    response.weight.tolist(),
                    strict=True,
                )
                rows += [(*place, name, x, *numbers, weight) for x, numbers, weight in points]
    taken = ("input", "x", *_NUMBERS, "weight")
    return (*(c + "_" * (c in taken) for c in place_columns(readings)), *taken), rows


def kept_outputs(readings: Readings) -> list[Readings]:
    """Return each output in view, but for those of very many that were left out."""
    summary, points = readings.estimates.output_summary, readings.about.points
    kept = set() if summary is None else {c // points for c in summary().ids.tolist() if c >= 0}
    every = readings.each_output()
    return [one for one in every if one.view.output in kept] or every


def _numbers(estimate: object) -> Any:
    return np.stack([getattr(estimate, name) for name in _NUMBERS], axis=-1)
