"""Named effects with their replicates, whichever method produced them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from dgsi import _core
from dgsi._base.checks import Array
from dgsi._design.subsets import Columns
from dgsi._readings.draws import Draws, Reader, widened
from dgsi._readings.effects import EFFECTS, TRACE_ONLY
from dgsi._readings.lookup import Estimate, NotEstimatedError, Row, SubsetFinder
from dgsi._readings.output_summary import OutputSummary
from dgsi._readings.provenance import Provenance
from dgsi._readings.summed import SobolEffects
from dgsi._readings.view import View

_MOST_VIEWED = 32


@dataclass(frozen=True, eq=False)
class Estimates:
    """What an analysis can tell. All the views of a result share one.

    A quantity is a row of replicates. Anything derived from such rows, column by column, gets its
    interval from `summarize`.
    """

    about: Provenance
    effects: SobolEffects
    draws: Mapping[str, Draws] = field(default_factory=dict)
    """Further errors, by their cause. They are independent of each other."""
    failures: Estimates | None = None
    """The same for the output "this run failed", if some did."""
    output_summary: Callable[[], OutputSummary] | None = None
    """Gives the outputs' distributions and responses. The first release kept none."""

    @cached_property
    def finder(self) -> SubsetFinder:
        """Finds a subset by its label or its names."""
        return SubsetFinder(self.about.subsets)

    @cached_property
    def slots(self) -> dict[Columns, int]:
        """The position of each estimated subset."""
        return {subset: slot for slot, subset in enumerate(self.about.subsets.estimated)}

    @cached_property
    def variances(self) -> Array:
        """The variance of each output at each grid point."""
        return np.reshape(self.effects.indices.variances, (len(self.about.outputs), -1))

    @property
    def weights(self) -> Array:
        """The quadrature weight of each grid point."""
        return np.array(self.effects.indices.sums.layout.weights)

    @property
    def has_matrices(self) -> bool:
        """Whether the covariances between outputs were kept."""
        return self.effects.indices.sums.layout.matrices

    def noting(self, *notes: str, **details: Any) -> Estimates:
        """Return the same estimates with further notes and details."""
        about = self.about
        noted = replace(about, notes=(*about.notes, *notes), details=about.details | details)
        return replace(self, about=noted)

    def obstacle(self, effect: str, view: View) -> str | None:
        """Return why no subset has this effect, if that is so."""
        if effect in TRACE_ONLY and view.norm != "trace":
            heading = EFFECTS[effect].heading
            return f"{heading} effects exist under the trace only; read them without .frobenius()"
        return self.effects.obstacle(effect)

    def require(self, effect: str, view: View) -> None:
        """Raise an error that names the remedy unless some subset has this effect."""
        if reason := self.obstacle(effect, view):
            raise NotEstimatedError(reason)

    def shown(self, view: View) -> list[str]:
        """Return the effects that tables list."""
        return [e for e in EFFECTS if not self.obstacle(e, view) and self.effects.was_requested(e)]

    def rows(self, effect: str) -> list[Row]:
        """Return the subsets that have this effect."""
        return self.effects.rows(effect)

    def slot(self, subset: Columns, effect: str) -> int | None:
        """Return the position that `kernel` and `covariance` take, if the subset has the effect."""
        return self.effects.slot(subset, effect)

    def replicates(self, effect: str, view: View) -> Array:
        """Return one row of replicates for each of ``rows(effect)``."""
        return self._read(lambda effects, reading: effects.replicates(effect, reading), view)

    def kernel(self, slots: Sequence[int], effect: str, view: View) -> Array:
        """Return the replicates of an index of some estimated subsets, requested or not."""
        return self._read(lambda effects, reading: effects.kernel(slots, effect, reading), view)

    def table(self, effect: str, view: View) -> Array:
        """Return the summary of an effect for each of ``rows(effect)``."""
        held = [self.effects.telling_slot(row.subset, effect) for row in self.rows(effect)]
        table = self.summarize(self.replicates(effect, view), self._adjustments(held, view))
        slots = [slot for slot in held if slot is not None]
        if effect == "pme" and slots and self.effects.indices.noise is not None:
            # Noise can take an independent total below 0. The PME is then 0 in every replicate.
            own = self.kernel_table(slots, "independent_total", view)
            cut = own[:, 2] < 0
            table[cut, 1] = np.maximum(table[:, 1], own[:, 1])[cut]
            table[cut, 3] = np.maximum(table[:, 3], table[:, 0] + own[:, 3] - own[:, 0])[cut]
        return table

    def kernel_table(self, slots: Sequence[int], effect: str, view: View) -> Array:
        """Return the summary of an index of some estimated subsets, requested or not."""
        held = [self.effects.unless_exact(slot) for slot in slots]
        return self.summarize(self.kernel(slots, effect, view), self._adjustments(held, view))

    def widest_half_width(self) -> float:
        """Return the largest half-width among the intervals that a result shows."""
        tables = np.vstack([self.table(effect, View()) for effect in self.shown(View())])
        # Some shares have no interval. If nothing has one, there are too few rows.
        return float(np.fmax.reduce(tables[:, 3] - tables[:, 2])) / 2

    def whole_and_outputs(self) -> list[View]:
        """Return the view of all the outputs, and those of the first few that vary."""
        varying = np.flatnonzero(self.variances.any(axis=1))[:_MOST_VIEWED].tolist()
        return [View(), *(View(output=output) for output in varying if len(varying) > 1)]

    def unexplained(self, view: View) -> Estimate | None:
        """Return the share of the variance that is noise, if that was estimated."""
        if not self.effects.has_noise:
            return None
        return Estimate(*self.summarize(self.kernel([0], "unexplained", view))[0].tolist())

    def covariance(self, slot: int, effect: str, view: View) -> Array:
        """Return the matrix between the outputs in view."""
        entries = self.effects.covariance(slot, effect, view.reading(self.about))
        if view.point is not None:
            entries /= self.weights[view.point]
        return entries.reshape(len(view.outputs(self.about)), -1)

    def summarize(self, replicates: Array, adjustments: Sequence[_core.Adjustment] = ()) -> Array:
        """Return the value, the standard error and the interval's ends of each row."""
        widths = [draws.width for draws in self.draws.values()]
        own = replicates.shape[1] - sum(widths)
        table = _core.summarize(replicates[:, :own], self.about.confidence, adjustments)
        for width in widths:
            table = widened(table, replicates[:, own : own + width], self.about.confidence)
            own += width
        return table

    def _adjustments(self, slots: Sequence[int | None], view: View) -> list[_core.Adjustment]:
        indices, reading = self.effects.indices, view.reading(self.about)
        intervals = _core.Intervals.__members__[self.about.intervals]
        return [
            _core.Adjustment() if slot is None else indices.adjustment(slot, reading, intervals)
            for slot in slots
        ]

    def _read(self, reader: Reader, view: View) -> Array:
        own = reader(self.effects, view.reading(self.about))
        if not self.draws:
            return own
        by_group = view.reading(self.about, by_group=True)
        return np.hstack([own, *(draws.read(reader, by_group) for draws in self.draws.values())])
