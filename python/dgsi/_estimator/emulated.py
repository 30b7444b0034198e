"""The sums of a plan from an emulator of some runs, with draws that show their error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dgsi import _core
from dgsi._base.checks import Array
from dgsi._design.coalitions import GROUPS
from dgsi._design.plan import Plan
from dgsi._design.points import Points
from dgsi._emulator.choice import FOLDS, MOST_RUNS, THOROUGH, Training, learn
from dgsi._emulator.ensemble import DRAWS, Ensemble
from dgsi._emulator.learner import spread_out
from dgsi._emulator.tails import with_extremes_together
from dgsi._emulator.thread_pool import Map, Threaded, thread_pool
from dgsi._estimator.noise import noise_sums
from dgsi._estimator.streaming import (
    OTHER_SEED,
    affordable_rows,
    component_sums,
    in_outputs,
    version_sums,
)
from dgsi._inputs.inputs import Inputs

_REFERENCE_POINTS = 2**12, 2**15  # at least, at most
_PILOT_ROWS, _MOST_ROWS, _ROWS_OF_DRAWS = 2**11, 2**21, 2**10
_LEAST_ERROR = 1e-4  # of summing; a smaller one is not worth more rows
# In counted nanoseconds, for 256 runs and 22 roles. More of either are allowed more.
_COST, _COST_OF_DRAWS, _COST_OF_AN_INPUT = 1.5e9, 0.4e9, 10
_MISSED_WEIGHT = 0.6  # A 95% interval then reaches a little beyond the missed share.
_TRACE = 1e-9


class DrawnSums(NamedTuple):
    """Each group of the `batches` is one draw, which strays from `reference` as the value may."""

    reference: _core.Sums
    batches: list[_core.Sums]


class Emulated(NamedTuple):
    """What some runs tell. Every group of these sums counts as one row, and holds means."""

    sums: _core.Sums
    draws: DrawnSums
    noise: _core.Sums | None
    """What goes with `sums`, if the model is noisy."""
    steady_noise: _core.Sums | None
    """The same without its own error, which goes with `draws`."""


def least_budget(inputs: Inputs) -> int:
    """Return the fewest runs from which an emulator can be learnt and checked."""
    return max(2 * FOLDS, 2 * len(inputs._free) + 4)


def labelled_columns(inputs: Inputs) -> tuple[int, ...]:
    """List the inputs whose values are the codes of unordered labels."""
    return tuple(inputs.names.index(name) for name in inputs._categories)


def reference_sample(points: Points, x: Array) -> Array:
    """Draw points of the law that reach well beyond the runs `x`, and append those."""
    rows = int(np.clip(16 * len(x), *_REFERENCE_POINTS))
    simplest = Plan(points.inputs, [points.inputs.names[points.inputs._free[0]]], 2, "total", False)
    return np.vstack([_other_points(simplest, points).slab(0, rows).points([0]), x])


def learn_model(points: Points, x: Array, y: Array, emulator: Any = "auto") -> Ensemble:
    """Learn from runs that follow the law of `points`. `y` is ``(runs, output columns)``."""
    kept = spread_out(len(x), MOST_RUNS)
    x, y, reference = x[kept], y[kept], reference_sample(points, x[kept])
    # Consecutive Sobol' points are evenly spread, and so is what remains without them.
    folds = with_extremes_together(np.arange(len(x)) * FOLDS // len(x), x, reference)
    training = Training(x, y, folds, reference, labelled_columns(points.inputs))
    with thread_pool(emulator, points.threads) as each:
        return learn(training, emulator, THOROUGH, each)


def emulated_sums(
    points: Points, emulator: Ensemble, layout: _core.OutputLayout, noisy: bool
) -> Emulated:
    """Sum the plan of `points` with the emulator in place of the model.

    What the emulator gets wrong on held-out runs is noise if the model is `noisy`. Otherwise it
    belongs to inputs unknown: the indices stay as they are, and the draws share it out at random.
    """
    plan, loadings = points.plan, emulator.compression.loadings
    roles, runs = plan.runs_per_row, len(emulator.errors)
    allowance = np.clip(np.sqrt(runs / 256 * roles / 22), 1, 8)
    large, effects = _other_points(plan, points), _core.Effects.__members__[plan.effects]

    def finished(means: Array) -> _core.Sums:
        # An emulator that learnt nothing is constant, but the model's indices are defined.
        means = means + _TRACE * np.eye(emulator.components)
        sums = in_outputs(means, loadings, effects, layout)
        sums.rows[:] = 1
        return sums

    with thread_pool(emulator.template, points.threads) as each:
        rows = affordable_rows(
            _ROWS_OF_DRAWS, roles, emulator.draws_cost, allowance * _COST_OF_DRAWS
        )
        reference, drawn = _drawn(large, rows, emulator, each)
        # Draws overstate the error, most of all in heavy tails, and more runs deserve more care.
        error = _spread(reference, drawn) / allowance
        means = _summed(large, emulator, each, allowance * _COST, error)

    missed = emulator.missed(noisy)
    drawn += _missed_changes(
        plan, missed, _variances(reference, effects), _variances(drawn, effects)
    )
    batches = [finished(batch) for batch in np.split(drawn, DRAWS // GROUPS, axis=1)]
    draws = DrawnSums(finished(np.repeat(reference, GROUPS, axis=1)), batches)
    value = finished(means)
    noise, steady_noise = _noises(value, emulator.output_errors) if noisy else (None, None)
    return Emulated(value, draws, noise, steady_noise)


def _other_points(plan: Plan, points: Points) -> Points:
    return Points(plan, "sobol", points.seed ^ OTHER_SEED, points.threads)


def _drawn(points: Points, rows: int, emulator: Ensemble, each: Map) -> list[Array]:
    """Return the means of the emulator, and those of its draws, on the same points."""

    def versions(x: Array) -> Array:
        return np.concatenate([emulator.whole(x)[np.newaxis], emulator.component_draws(x)])

    return np.split(version_sums(points, rows, Threaded(versions, each, 2**12)), [1], axis=1)


def _summed(points: Points, emulator: Ensemble, each: Map, allowed: float, error: float) -> Array:
    """Return each group's means, from rows enough to add little to `error` if that is `allowed`."""

    def means(rows: int) -> Array:
        steady = Threaded(emulator.steady, each)
        return component_sums(points, rows, [steady], emulator.components, None)[0] / (
            rows // GROUPS
        )

    roles, cost = (
        points.plan.runs_per_row,
        emulator.steady_cost + _COST_OF_AN_INPUT * len(points.inputs),
    )
    most = affordable_rows(_MOST_ROWS, roles, cost, allowed)
    if most <= 4 * _PILOT_ROWS:
        return means(most)
    pilot = means(_PILOT_ROWS)
    own = _spread(pilot.mean(axis=1, keepdims=True), pilot) / np.sqrt(GROUPS)
    wanted = _PILOT_ROWS * (own / max(error / 3, _LEAST_ERROR)) ** 1.4
    return (
        means(affordable_rows(min(2 * wanted, most), roles, cost, allowed))
        if wanted > _PILOT_ROWS
        else pilot
    )


def _variances(means: Array, effects: _core.Effects) -> Array:
    """Give the variances by version and component, from what `version_sums` returns."""
    terms = [0, 2] if effects == _core.Effects.both else [2]
    return np.asarray(np.einsum("svtcc->vc", means[:, :, terms]) / len(means) + _TRACE)


def _spread(reference: Array, drawn: Array) -> float:
    """Give roughly the RMS error of the indices that the draws show."""
    same, others = (np.trace(means, axis1=3, axis2=4) for means in (reference, drawn))
    same, others = (terms / (terms.sum(axis=2, keepdims=True) + _TRACE) for terms in (same, others))
    return float(np.sqrt(np.mean((others - same) ** 2)))


def _missed_changes(plan: Plan, missed: Array, explained: Array, drawn: Array) -> Array:
    """Let each draw give the covariance `missed` to half of the inputs, and take it from the rest.

    Any one input may own all of it, so each index moves by that share, whatever the inputs' number.
    `explained` are the emulator's variances, and `drawn` are those of the draws.
    """
    free = list(plan.subsets.free)
    signs = np.tile(np.resize([1.0, -1.0], len(free)) * (len(free) > 1), (DRAWS, 1))
    signs -= signs.mean(axis=1, keepdims=True)
    signs = np.random.default_rng(0).permuted(signs, axis=1)
    inside = np.array([np.isin(free, subset) for subset in plan.subsets.estimated]) @ signs.T
    terms = [1, 0, -1] if plan.effects == "both" else [1, -1, 0]
    scales = np.sqrt(drawn / (explained + missed.diagonal()))
    shares = _MISSED_WEIGHT * missed * scales[:, :, np.newaxis] * scales[:, np.newaxis]
    return np.asarray(np.einsum("sv,t,vij->svtij", inside, terms, shares))


def _noises(sums: _core.Sums, errors: Array) -> tuple[_core.Sums, _core.Sums]:
    """Return the mean squares of held-out `errors` by group of runs, and then over all groups."""
    layout, weight = sums.layout, GROUPS / len(errors)
    groups = [errors[group::GROUPS] for group in range(GROUPS)]
    # Groups of unequal sizes must neither change the mean nor add to its error.
    sizes = np.array([len(group) for group in groups]) * weight

    def both(parts: list[Array]) -> tuple[Array, Array]:
        values = weight * np.array(parts)
        mean = values.mean(axis=0)
        return values + np.multiply.outer(1 - sizes, mean), np.broadcast_to(mean, values.shape)

    squares = both([np.sum(group**2, axis=0) for group in groups])
    matrices: Sequence[Array | None] = None, None
    if layout.matrices:
        shaped = [g.reshape(len(g), layout.outputs, len(layout.weights)) for g in groups]
        matrices = both([np.tensordot(g * layout.weights, g, ([0, 2], [0, 2])) for g in shaped])
    return noise_sums(sums, squares[0], matrices[0]), noise_sums(sums, squares[1], matrices[1])
