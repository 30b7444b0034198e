"""Finding out whether a model that is taken for deterministic is noisy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgsi._base.checks import warn
from dgsi._design.points import REPEAT, Points
from dgsi._design.request import Page, Request, Section
from dgsi._methods.method import Method
from dgsi._readings.estimates import Estimates
from dgsi._readings.view import View

_MOST_REPEATS = 2
# Differences below these shares of an output's spread, or multiples of its rounding, are no noise.
_SPREAD, _ROUNDINGS = 1e-4, 16


class RepeatCheck:
    """Follows a method with up to two repeated runs, if its estimates leave room for noise."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._first = np.empty((0, 0))
        self._first_points: Points | None = None

    def add(self, page: Page) -> None:
        """Keep the first runs."""
        if not self._first.size:
            self._first = page.values[:, 0, :_MOST_REPEATS].copy()
            self._first_points = page.section.points

    def request(self, estimates: Estimates) -> Request | None:
        """Return the runs to repeat, if any."""
        assert self._first_points is not None
        options = self._method.options
        count, limit = self._first.shape[1], options.max_runs or options.budget
        if limit is not None:
            count = min(count, limit - estimates.about.n_runs)
        if count < 1 or options.noisy or not self._method.leaves_room_for_noise(estimates):
            return None
        section = Section(
            self._first_points.only([self._first_points.labels[0] + REPEAT]), range(count)
        )
        return Request([section], count, optional=True)

    def noted(self, estimates: Estimates, repeats: Sequence[Page]) -> Estimates:
        """Return the estimates, with a warning if one of the request's `repeats` differed."""
        options, outputs = self._method.options, self._method.outputs
        if options.noisy and (noise := estimates.unexplained(View())) and not noise.value:
            return estimates.noting(
                "No noise was found, though noisy=True. If the model is noisy, check that each "
                "run draws its own noise, and that no seed is reset between runs."
            )
        if not repeats:
            return estimates
        again = np.concatenate([page.values[:, 0] for page in repeats], axis=1)
        first = self._first[:, : again.shape[1]]
        rounding = _ROUNDINGS * max(outputs.rounding, np.finfo(float).eps) * np.abs(first)
        spread = _SPREAD * np.sqrt(estimates.variances.reshape(-1, 1))
        differing = np.argwhere(np.abs(again - first) > rounding + spread)
        if not len(differing):
            return estimates
        column, run = differing[0]
        output = outputs.names[column // estimates.variances.shape[1]]
        note = (
            f"The model is not repeatable: at the same inputs, {output!r} was "
            f"{first[column, run]:.6g} and then {again[column, run]:.6g}. Its noise is counted as "
            "an effect of every input, so these indices are wrong. Pass noisy=True."
        )
        warn(note)
        return estimates.noting(note)
