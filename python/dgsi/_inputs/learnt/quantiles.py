"""The quantiles of any column of some draws, given any other columns."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from dgsi._base.checks import Array, usable_cores
from dgsi._inputs.block import BLOCK_THREADS
from dgsi._inputs.learnt.network import Classifier, Network, Schedule, learn

# For each given column, what a network is shown of it: an array of (features, rows).
Features = dict[int, Array]
MOST_THREADS = 8


class Scale(Protocol):
    """The margin of one column, as a map between its values and normal scores."""

    @property
    def classes(self) -> Array | None:
        """Its values, if they are so few that a classifier should choose among them."""

    def quantile(self, scores: Array) -> Array:
        """Return the values at some normal scores."""

    def targets(self, draws: Array, /) -> Array:
        """Return the standard normal scores from which `quantile` gives back the draws."""

    def features(self, values: Array, scores: Array | None = None) -> Array:
        """Return what a network is shown of some values. Their `scores` may spare a search."""


class LearntQuantiles:
    """Each conditional law is learnt on first use, and the same whatever was learnt before."""

    def __init__(self, draws: Array, scales: Mapping[int, Scale], training: Schedule) -> None:
        self.draws, self.scales = draws, scales
        self._training = training
        self._classifiers: dict[tuple[int, ...], Classifier] = {}
        self._networks: dict[tuple[int, ...], Network] = {}
        self._shown: dict[int, NDArray[np.float32]] = {}
        self._targets: dict[int, Array] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_shown": {}, "_targets": {}}

    def features(self, values: Array, columns: Iterable[int]) -> Features:
        return {j: self.scales[j].features(values[:, j]) for j in columns}

    def quantile(self, column: int, given: Features, levels: Array) -> tuple[Array, Array | None]:
        """Return a column's conditional quantiles, and their normal scores if those are known."""
        scale = self.scales[column]
        if not given:
            scores = ndtri(levels)
            return scale.quantile(scores), scores
        if scale.classes is not None:
            log_odds = self._classifier(column, given, scale.classes).log_odds(_table(given))
            return scale.classes[choose(log_odds, levels)], None
        scores = self._network(column, given).quantile(_table(given), levels)
        return scale.quantile(scores), scores

    def fill(self, values: Array, levels: Array, known: list[int], rest: list[int]) -> Array:
        """Draw the columns `rest` of `values` in turn, given the columns `known`."""
        self._learn_ahead(known, rest)
        given = self.features(values, known) if rest else {}
        for column in rest:
            values[:, column], scores = self.quantile(column, given, levels[:, column])
            if column != rest[-1]:
                given[column] = self.scales[column].features(values[:, column], scores)
        return values

    def knots(self, column: int, given: Features) -> Array:
        """Return normal scores that cover the conditional law, as ascending (knots, rows)."""
        return self._network(column, given).knots(_table(given))

    def _learn_ahead(self, known: list[int], rest: list[int]) -> None:
        """Train the networks of an order side by side."""
        steps = [(column, [*known, *rest[:at]]) for at, column in enumerate(rest) if known or at]
        missing = [
            (column, given)
            for column, given in reversed(steps)  # The longest first.
            if (*sorted(given), column) not in self._networks.keys() | self._classifiers.keys()
        ]
        threads = min(BLOCK_THREADS.get() or min(usable_cores(), MOST_THREADS), len(missing))
        if threads < 2:
            return

        def learn_step(column: int, given: list[int]) -> None:
            if (classes := self.scales[column].classes) is None:
                self._network(column, given)
            else:
                self._classifier(column, given, classes)

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(learn_step, *zip(*missing, strict=True)))

    def _network(self, column: int, given: Collection[int]) -> Network:
        if (key := (*sorted(given), column)) not in self._networks:
            if column not in self._targets:
                self._targets[column] = self.scales[column].targets(self.draws[:, column])
            self._networks[key] = self._learn(column, self._examples(given))
        return self._networks[key]

    def _learn(self, column: int, table: Array) -> Network:
        return learn(table, self._targets[column], self._training)

    def _classifier(self, column: int, given: Collection[int], classes: Array) -> Classifier:
        if (key := (*sorted(given), column)) not in self._classifiers:
            codes = np.searchsorted(classes, self.draws[:, column]).astype(float)
            table = self._examples(given)
            self._classifiers[key] = Classifier(table, codes, len(classes), self._training)
        return self._classifiers[key]

    def _examples(self, given: Collection[int]) -> Array:
        for j in set(given) - set(self._shown):
            self._shown[j] = self.scales[j].features(self.draws[:, j]).astype(np.float32)
        return np.concatenate([self._shown[j] for j in sorted(given)], dtype=float)


def choose(log_weights: Array, levels: Array) -> NDArray[np.intp]:
    """Return for each row the position at which its cumulative weight passes its level."""
    ends = np.cumsum(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis=1)
    return np.asarray(np.argmax(ends >= levels[:, np.newaxis] * ends[:, -1:], axis=1))


def _table(given: Features) -> Array:
    return np.concatenate([given[j] for j in sorted(given)])
