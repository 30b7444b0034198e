"""Finding out whether a model that is taken for deterministic is noisy."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from dgsi._base.checks import Array, warn
from dgsi._design.points import REPEAT, Points
from dgsi._design.request import Page, Request, Section
from dgsi._design.runs import Pair
from dgsi._methods.method import Method
from dgsi._readings.estimates import Estimates
from dgsi._readings.view import View

_MOST_REPEATS = 2
_CANDIDATES, _CANDIDATE_VALUES, _COMPARED_ROLES = 256, 2**14, 16
# Differences below these shares of an output's spread, or multiples of its rounding, are no noise.
_SPREAD, _ROUNDINGS = 1e-4, 16


class RepeatCheck:
    """Follows a method with up to two repeated runs, if its estimates leave room for noise."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._places: list[tuple[Points, int]] = []
        self._values: list[Array] = []
        self._deviations: list[Array] = []

    def add(self, page: Page) -> None:
        """Keep the first run of the first rows, and how far it lies from the rest of its row."""
        columns, roles, _ = page.values.shape
        room = min(_CANDIDATES, _CANDIDATE_VALUES // columns + _MOST_REPEATS) - len(self._places)
        if room < 1 or roles < 2:
            return
        values = page.values[:, :_COMPARED_ROLES, :room]
        with np.errstate(over="ignore", invalid="ignore"):
            deviations = sum(np.nan_to_num(values[:, 0] - other) for other in values.swapaxes(0, 1))
        self._places += [(page.section.points, page.first_row + k) for k in range(values.shape[2])]
        self._values.append(values[:, 0].copy())
        self._deviations.append(np.abs(deviations))

    def request(self, estimates: Estimates) -> Request | None:
        """Return the runs to repeat, if any."""
        options = self._method.options
        limit = options.max_runs or options.budget or math.inf
        count = min(len(self._places), _MOST_REPEATS, limit - estimates.about.n_runs)
        if count < 1 or options.noisy or not self._method.leaves_room_for_noise(estimates):
            return None
        sections = [
            Section(points.only([points.labels[0] + REPEAT]), range(row, row + 1))
            for points, row in (self._places[k] for k in self._suspects()[: int(count)])
        ]
        return Request(sections, len(sections), optional=True)

    def noted(
        self, estimates: Estimates, repeats: Sequence[Page], stored: Iterable[Pair]
    ) -> Estimates:
        """Return the estimates, with a warning if the request's `repeats` or older ones differ."""
        options, outputs = self._method.options, self._method.outputs
        if options.noisy and (noise := estimates.unexplained(View())) and not noise.value:
            return estimates.noting(
                "No noise was found, though noisy=True. If the model is noisy, check that each "
                "run draws its own noise, and that no seed is reset between runs."
            )
        pairs = [] if options.noisy else list(stored)
        if repeats:
            kept, suspects = np.hstack(self._values).T, self._suspects()
            pairs[:0] = zip(kept[suspects], (page.values.ravel() for page in repeats), strict=False)
        if not pairs:
            return estimates
        first, again = np.transpose(pairs, (1, 2, 0))
        rounding = _ROUNDINGS * max(outputs.rounding, np.finfo(float).eps) * np.abs(first)
        spread = _SPREAD * np.sqrt(estimates.variances.reshape(-1, 1))
        differing = np.argwhere((np.abs(again - first) > rounding + spread).T)
        if not len(differing) or not self._method.leaves_room_for_noise(estimates):
            return estimates
        run, column = differing[0]
        output = outputs.names[column // estimates.variances.shape[1]]
        note = (
            f"The model is not repeatable: at the same inputs, {output!r} was "
            f"{first[column, run]:.6g} and then {again[column, run]:.6g}. Its noise is counted as "
            "an effect of every input, so these indices are wrong. Pass noisy=True."
        )
        warn(note)
        return estimates.noting(note)

    def _suspects(self) -> list[int]:
        """Order the runs by how much they stand out, those that failed last.

        An output that is often 0, or takes few values, mostly repeats at an ordinary point.
        """
        deviations = np.hstack(self._deviations)
        largest = np.maximum(deviations.max(axis=1, keepdims=True), np.finfo(float).tiny)
        failed = np.isnan(np.hstack(self._values)[0])
        return list(np.lexsort([-(deviations / largest).sum(axis=0), failed]).tolist())
