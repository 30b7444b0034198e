"""A weighted mean of learners, and draws that show how far it may be from the model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import hadamard

from dgsi._base.checks import Array
from dgsi._emulator.compression import Compression
from dgsi._emulator.learner import Labels, Predictor, cholesky
from dgsi._emulator.tails import Probes

DRAWS = 32
_LEAST_WEIGHT = 0.08  # A learner with less only serves the draws.


@dataclass
class Member:
    """A learner fitted to all the runs and without each fold, and its held-out predictions."""

    name: str
    whole: Predictor
    folds: list[Predictor]
    held_out: Array
    risk: float = 0.0
    """See `Probes.risk`."""


class Stack:
    """The members that learnt some `columns` of the targets, divided by `size`, and their weights.

    The weights minimise the held-out error of the mean. Each draw has weights of its own, from a
    Bayesian bootstrap of the runs, so they carry the doubt about which member is right.
    """

    def __init__(
        self, columns: Labels, size: float, members: list[Member], targets: Array, probes: Probes
    ) -> None:
        self.columns, self.size, self.members = columns, size, members
        errors = np.array([member.held_out - targets for member in members])
        self.probes = probes
        self.drawn_weights = np.ones((DRAWS, 1))
        if len(members) > 1:
            # Few runs lie in the tails, but a member that is wild there shows it between folds.
            wildness = self._probed.var(axis=1).sum(axis=2) @ probes.weights
            risks = np.square([member.risk for member in members])
            wildness += risks - risks.min()
            shares = np.random.default_rng(0).dirichlet(np.ones(len(targets)), DRAWS)
            products = np.tensordot(shares, np.einsum("irt,jrt->rij", errors, errors), 1)
            self.drawn_weights = np.array([_least_mean(p + np.diag(wildness)) for p in products])
        weights = self.drawn_weights.mean(axis=0)
        weights[weights < _LEAST_WEIGHT] = 0
        self.weights: Array = weights / weights.sum()
        self.errors: Array = size * np.tensordot(self.weights, errors, 1)

    @cached_property
    def _probed(self) -> Array:
        """Predictions by member, fold, probe and column."""
        return np.array(
            [[fit(self.probes.points) for fit in member.folds] for member in self.members]
        )

    @property
    def jackknife_variances(self) -> Array:
        """The mean variance of a prediction of each column."""
        means = self.size * np.tensordot(self.weights, self._probed, 1)
        return np.asarray((len(means) - 1) * self.probes.weights @ means.var(axis=0))

    def mean(self, choose: Callable[[Member], Predictor]) -> list[Part]:
        """Weigh one version of each member."""
        weighed = zip(self.weights, self.members, strict=True)
        return [(choose(member), self.columns, self.size * w) for w, member in weighed if w]

    def draws(self, x: Array) -> Array:
        """Predict ``(draws, rows, columns)``.

        A member's draws add its changes without each fold, under orthogonal signs. Their variance
        is that of the jackknife.
        """
        result = np.zeros((DRAWS, len(x), len(self.columns)))
        for member, weights in zip(self.members, self.drawn_weights.T, strict=True):
            if weights.any():
                whole, count = member.whole(x), len(member.folds)
                changes = np.array([predictor(x) - whole for predictor in member.folds])
                signs = hadamard(DRAWS)[:, 1 : count + 1] * np.sqrt(1 - 1 / count)
                result += weights[:, None, None] * (whole + np.tensordot(signs, changes, 1))
        return self.size * result


def _least_mean(products: Array) -> Array:
    """Find the weights, not negative and with a sum of 1, that minimise ``w' products w``."""
    from scipy.optimize import nnls

    factor = cholesky(
        np.nan_to_num(products / products.diagonal().min().clip(1e-300), nan=1e30, posinf=1e30),
        0.0,
        1e-15,
    )
    weights = nnls(factor.T, np.linalg.solve(factor, np.ones(len(factor))), maxiter=100)[0]
    return np.asarray(weights / weights.sum())


Part = tuple[Predictor, Labels, float]


class WeightedSum:
    """Predictors, each times a weight and added to some of the `count` columns."""

    def __init__(self, parts: Sequence[Part], count: int) -> None:
        self._parts, self._count = parts, count
        self.cost = sum(predictor.cost for predictor, _, _ in parts)

    def __call__(self, x: Array) -> Array:
        result = np.zeros((len(x), self._count), order="F")
        for predictor, columns, weight in self._parts:
            result[:, columns[0] : columns[-1] + 1] += weight * predictor(x)
        return result


class Ensemble:
    """An emulator with its uncertainty.

    It learns the components of `compression`. `predict` and `draws` give outputs, and the other
    predictions are of components.

    Attributes
    ----------
    whole : Predictor
        The weighted mean of the learners, fitted to all the runs.
    errors : ndarray, shape (runs, components)
        The errors on each run of the fit that did not see its fold.
    output_errors : ndarray, shape (runs, output columns)
        The same in the outputs.
    deviations : ndarray, shape (runs, output columns)
        The runs' outputs, less their mean.
    q2 : float
        The share of variance that those fits explain, with every output counting equally.
    name : str
        The families of learners that take part, by falling weight.
    template
        The value of ``emulator=``.
    """

    def __init__(
        self, stacks: list[Stack], compression: Compression, y: Array, template: Any
    ) -> None:
        self.stacks, self.compression, self.template = stacks, compression, template
        targets = compression.compress(y)
        self.components: int = targets.shape[1]
        self.whole = self._mean(lambda member: member.whole)
        self.errors: Array = np.hstack([stack.errors for stack in stacks])
        self.q2 = min(float(np.sum(targets.var(axis=0) - np.mean(self.errors**2, axis=0))), 1.0)
        varies = compression.loadings.any(axis=0)
        self.output_errors: Array = (compression.expand(targets + self.errors) - y) * varies
        self.deviations: Array = (y - compression.mean) * varies
        shares: dict[str, float] = {}
        for stack in stacks:
            for member, weight in zip(stack.members, stack.weights, strict=True):
                shares[member.name] = shares.get(member.name, 0) + weight * stack.size**2
        self.name = " and ".join(
            sorted((n for n in shares if shares[n] > 0.1), key=lambda n: -shares[n])
        )
        members = [member for stack in stacks for member in stack.members]
        self.draws_cost = sum(p.cost for member in members for p in (member.whole, *member.folds))

    def _mean(self, choose: Callable[[Member], Predictor]) -> Predictor:
        return WeightedSum(
            [part for stack in self.stacks for part in stack.mean(choose)], self.components
        )

    def without(self, fold: int) -> Predictor:
        """Return the emulator that never saw a fold."""
        return self._mean(lambda member: member.folds[fold])

    def explained(self, outputs: int) -> Array:
        """Give the held-out Q2 of each of so many outputs, over all its columns; 1 if constant."""
        errors, deviations = (
            values.reshape(len(values), outputs, -1)
            for values in (self.output_errors, self.deviations)
        )
        unit = np.abs(deviations).max(axis=(0, 2), keepdims=True) + 1e-300
        left, whole = (np.sum((values / unit) ** 2, axis=(0, 2)) for values in (errors, deviations))
        return np.asarray(1 - left / np.maximum(whole, 1))

    def missed(self, noisy: bool) -> Array:
        """Give the covariance of what the inputs explain and the emulator does not.

        Of a noisy model's held-out errors, that is only the part that varies between folds.
        """
        covariance: Array = self.errors.T @ self.errors / len(self.errors)
        if not noisy:
            return covariance
        own = np.concatenate([stack.jackknife_variances for stack in self.stacks])
        scales = np.sqrt(np.minimum(own / (covariance.diagonal() + 1e-300), 1))
        return np.asarray(covariance * np.outer(scales, scales))

    def consensus(self, x: Array) -> tuple[Array, Array]:
        """Give the median of all the learners' fits without a fold, and their mean deviation."""
        votes = [
            s.size * np.array([fit(x) for m in s.members for fit in m.folds]) for s in self.stacks
        ]
        medians = [np.median(each, axis=0) for each in votes]
        deviations = [np.abs(v - m).mean(axis=0) for v, m in zip(votes, medians, strict=True)]
        return np.hstack(medians), np.hstack(deviations)

    @property
    def steady_cost(self) -> int:
        """Roughly the nanoseconds that `steady` takes for a point of the law."""
        far_cost = self.draws_cost + self.whole.cost
        return int(self.whole.cost + self.stacks[0].probes.far_share * far_cost)

    def steady(self, x: Array) -> Array:
        """Predict like `whole`, but so that no one fit's wild guess counts far beyond the runs.

        There it is the median of that prediction, the `consensus` and a straight continuation.
        """
        result, probes = self.whole(x), self.stacks[0].probes
        if (far := np.flatnonzero(probes.are_beyond(x))).size:
            others = self.consensus(x[far])[0], probes.straight_on(self.whole, x[far])
            result[far] = np.median([result[far], *others], axis=0)
        return result

    def component_draws(self, x: Array) -> Array:
        """Predict ``(draws, rows, components)``."""
        return np.concatenate([stack.draws(x) for stack in self.stacks], axis=2)

    def predict(self, x: Array) -> Array:
        """Predict ``(rows, output columns)``."""
        return self.compression.expand(self.whole(x))

    def draws(self, x: Array) -> Array:
        """Predict ``(draws, rows, output columns)``: other functions that the runs allow."""
        return self.compression.expand(self.component_draws(x))
