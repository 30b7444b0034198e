"""Adding the error of a law that was fitted to data, without more model runs.

The law is fitted again to random halves of its rows. An emulator of the runs already made shows
how much each refit changes the effects, and those changes widen the intervals.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dgsi import _core
from dgsi._base.checks import Array, listing
from dgsi._design.coalitions import GROUPS
from dgsi._design.points import Points
from dgsi._design.request import Page, Request
from dgsi._estimator.noise import noise_sums
from dgsi._methods.method import Method
from dgsi._methods.shapley import variance_of
from dgsi._readings.draws import Draws
from dgsi._readings.estimates import Estimates
from dgsi._readings.summed import ShapleyEffects, SobolEffects
from dgsi._readings.view import View

if TYPE_CHECKING:
    from dgsi._emulator.ensemble import Ensemble

_FEW_COLUMNS, _FEW_ROWS = 4, 1000
_LEAST_RUNS, _MOST_RUNS, _MOST_KEPT_VALUES = 32, 1024, 2**24
_MOST_ROLES = 2**12
_FOLDS = 4
# An emulator that explains less of what the inputs do says too little about the changes.
_LEAST_Q2 = 0.5


def _fitted_blocks(spec: dict[str, Any]) -> list[dict[str, Any]]:
    """Find them in the description of a law, which is all that a saved design may have."""
    if spec.get("type") == "data":
        return [spec]
    inner = spec.get("blocks", [spec["block"]] if "block" in spec else [])
    return [found for block in inner for found in _fitted_blocks(block)]


def _refits(spec: dict[str, Any]) -> int:
    """Count the refits: twice the least number where they are quick."""
    blocks = _fitted_blocks(spec)
    is_small = sum(len(block["names"]) for block in blocks) <= _FEW_COLUMNS
    return GROUPS * (1 + (is_small and all(block["rows"] <= _FEW_ROWS for block in blocks)))


class FittedLawError:
    """Keeps a method's first few runs to learn from, if its law was fitted."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._is_fitted = bool(_fitted_blocks(method.scheme.inputs))
        self._planned = 0
        self._x: list[Array] = []
        self._y: list[Array] = []
        self._seen = 0

    def add(self, page: Page, request: Request) -> None:
        """Keep the base runs of the first rows, and other roles too if those are few."""
        if not self._is_fitted or self._method.points is None:
            return
        self._planned = self._planned or request.n_runs
        columns, roles, rows = page.values.shape
        most = int(np.clip(_MOST_KEPT_VALUES // columns, 4 * _LEAST_RUNS, _MOST_RUNS))
        roles = int(np.clip(most * roles // self._planned, min(2, roles), roles))
        if (rows := min(rows, (most - self._seen) // roles)) > 0:
            x = page.section.points.slab(page.first_row, rows).points(range(roles))
            self._x.append(x.reshape(roles, rows, -1).swapaxes(0, 1).reshape(x.shape))
            self._y.append(page.values[:, :roles, :rows].T.copy().reshape(-1, columns))
            self._seen += roles * rows

    def attached(self, estimates: Estimates) -> Estimates:
        """Return the method's estimates, with the error or a note that it is left out."""
        if not self._is_fitted:
            return estimates
        try:
            draws = self._draws(estimates)
        except _LeftOutError as reason:
            note = f"The intervals leave out the error of the fitted law, because {reason}."
            return estimates.noting(note, law_error=False)
        points = self._method.points
        assert points is not None
        note = "The intervals include the error of the fitted law, which only more data reduce."
        if others := [name for name, can in points.inputs._fitted.items() if not can]:
            note += f" They leave it out for {listing(others)}, whose block cannot be fitted again."
        estimates = replace(estimates, draws={**estimates.draws, "law": draws})
        return estimates.noting(note, law_error=not others)

    def _draws(self, estimates: Estimates) -> Draws:
        points = self._method.points
        if points is None:
            raise _LeftOutError("the design's file lacks the data; load it with its inputs")
        if self._method.options.emulator is False:
            raise _LeftOutError("it is measured on an emulator, and emulator=False was given")
        if not any(points.inputs._fitted.values()):
            raise _LeftOutError("a constrained block cannot be fitted again")
        if points.plan.runs_per_row > _MOST_ROLES:
            raise _LeftOutError("there are too many subsets to estimate again")
        emulator = self._method.emulator or self._learn(points)
        noise = estimates.unexplained(View())
        if emulator.q2 < _LEAST_Q2 * (1 - (noise.value if noise else 0)):
            explained = f"{max(emulator.q2, 0):.0%}"
            raise _LeftOutError(
                f"an emulator of the runs explains only {explained} of their variance"
            )
        refits = _refits(self._method.scheme.inputs)
        try:
            effects = _effects_under_refits(points, refits, emulator, estimates)
            batches = [effects(np.arange(k, k + GROUPS)) for k in range(1, refits, GROUPS)]
            return Draws(effects(np.zeros(GROUPS, np.intp)), batches)
        except _core.ModelError:
            raise _LeftOutError("an emulator of the runs has no usable variance") from None

    def _learn(self, points: Points) -> Ensemble:
        from dgsi._emulator.choice import Training, learn
        from dgsi._emulator.recipe import Effort
        from dgsi._emulator.thread_pool import thread_pool
        from dgsi._estimator.emulated import labelled_columns

        x, y = np.vstack(self._x), np.vstack(self._y)
        succeeded = np.isfinite(y).all(axis=1)
        x, y = x[succeeded], y[succeeded]
        if len(x) < _LEAST_RUNS or not (np.ptp(y, axis=0) > 1e-13 * np.abs(y[0])).any():
            raise _LeftOutError("too few runs differ for an emulator to learn from them")
        # The runs of a row are neighbours, so a fold holds whole rows.
        folds = np.arange(len(x)) * _FOLDS // len(x)
        training = Training(x, y, folds, x, labelled_columns(points.inputs))
        with thread_pool("auto", points.threads) as each:
            return learn(training, "auto", Effort(enough=0.1, tuning_steps=12, rank=150), each)


class _LeftOutError(Exception):
    """Why the error cannot be measured."""


def _effects_under_refits(
    points: Points, refits: int, emulator: Ensemble, estimates: Estimates
) -> Callable[[Any], SobolEffects]:
    """Return the effects of any 16 laws by their numbers: 0 is the law, and its refits follow."""
    from dgsi._emulator.thread_pool import thread_pool
    from dgsi._estimator.other_laws import as_sums, shapley_shares, sobol_means

    generator, inputs = np.random.default_rng(points.seed), points.inputs
    laws = [inputs, *(inputs._refitted(generator) or inputs for _ in range(refits))]
    own, subsets = estimates.effects.indices, estimates.about.subsets
    is_shapley = isinstance(estimates.effects, ShapleyEffects)
    with thread_pool("auto", points.threads):  # It keeps BLAS on one thread, for equal rounding.
        means = (shapley_shares if is_shapley else sobol_means)(points, laws, emulator)

    def indices(sums: _core.Sums) -> _core.Indices:
        if own.noise is None:
            return _core.Indices(sums)
        # Every law has the noise that was estimated.
        squares, matrices = (
            part[0, :, 0].sum(axis=0) / own.noise.rows.sum()
            for part in (own.noise.squares, own.noise.matrices)
        )
        return _core.Indices(sums, noise_sums(sums, squares, matrices))

    def effects(chosen: Any) -> SobolEffects:
        if not is_shapley:
            return SobolEffects(indices(as_sums(means[:, chosen], emulator, own.sums)), subsets)
        shares = np.ascontiguousarray(means[:, chosen])
        return ShapleyEffects(indices(variance_of(shares, 1, own.sums.layout)), subsets, shares)

    return effects
