"""Margins that are known only by their draws."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from dgsi._base.checks import Array
from dgsi._inputs.learnt.network import AtomNetwork, Network, Schedule
from dgsi._inputs.learnt.quantiles import LearntQuantiles

MOST_CLASSES = 32  # The outputs of a network.
# A network is told when a value is one of the commonest atoms, which may have a law of its own.
MOST_ATOMS, LEAST_ATOM = 64, 0.002
LARGE_ATOM = 0.1  # A classifier learns the probability of a value with this share.
# The learning rate falls with the root of the steps, so that a long training averages more draws.
RATE_BY_STEPS = 0.2


class DrawnMargin:
    """The empirical law of `draws`. Its quantiles are among them, so gaps and atoms are kept."""

    def __init__(self, draws: Array) -> None:
        self._sorted = np.sort(draws)
        starts = np.flatnonzero(np.diff(self._sorted, prepend=-np.inf))
        self.classes = self._sorted[starts] if len(starts) <= MOST_CLASSES else None
        shares = np.diff(starts, append=len(draws)) / len(draws)
        common = np.flatnonzero(shares >= (LEAST_ATOM if self.classes is None else 0))
        commonest = common[np.argsort(-shares[common], kind="stable")[:MOST_ATOMS]]
        self._atoms = self._sorted[starts[commonest]]
        # A few extremes would otherwise set the scale of a heavy tail.
        bulk = np.clip(draws, *self.quantile(np.array([-3.0, 3.0])))
        self._mean, self._sd = float(bulk.mean()), float(bulk.std()) or 1.0

    def quantile(self, scores: Array) -> Array:
        places = (ndtr(scores) * len(self._sorted)).astype(np.intp)
        return np.asarray(self._sorted.take(places, mode="clip"))

    def targets(self, draws: Array) -> Array:
        """Spread the draws of an atom evenly over its probability."""
        below, upto = self._counts(draws)
        within = np.where(upto - below > 1, np.random.default_rng(0).random(len(draws)), 0.5)
        return self._score(below + within * (upto - below))

    def features(self, values: Array, scores: Array | None = None) -> Array:
        """Show a network both scales: tails are simple in one, and edges in the other."""
        below, upto = self._counts(values)
        plain = np.clip((values - self._mean) / self._sd, -8, 8)
        return np.vstack([self._score((below + upto) / 2), plain, values == self._atoms[:, None]])

    def large_atoms(self) -> Array:
        """Return the normal scores at which each large atom begins and ends, in ascending order."""
        shares = self._counts(self._atoms) / len(self._sorted)
        large = shares[:, shares[1] - shares[0] >= LARGE_ATOM]
        return np.sort(np.clip(ndtri(large), -8, 8), axis=None)

    def require_near(self, name: str, values: Array) -> None:
        """Refuse given values about which the draws say nothing."""
        low, high = self._sorted[[0, -1]]
        if self.classes is None:
            inner_low, inner_high = self.quantile(np.array([-3.0, 3.0]))
            slack = (high - low) / 1000
            far = values < 2 * low - inner_low - slack
            far |= values > 2 * high - inner_high + slack
        else:
            far = ~np.isin(values, self.classes)
        for value in values[far][:1]:
            found = f"from {low:.6g} to {high:.6g}"
            if self.classes is not None:
                found = "only " + ", ".join(f"{each:.6g}" for each in self.classes)
            raise ValueError(
                f"{name} = {value:.6g} is impossible or too rare: {len(self._sorted):,} draws "
                f"gave {found}"
            )

    def _score(self, counts: Array) -> Array:
        size = len(self._sorted)
        return np.asarray(ndtri(np.clip(counts, 0.5, size - 0.5) / size))

    def _counts(self, values: Array) -> NDArray[np.intp]:
        """Count the draws below each value, and up to it."""
        ranking = np.argsort(values)  # In ascending order, the searches stay in cache.
        ascending = values[ranking]
        counts = np.empty((2, len(values)), dtype=np.intp)
        counts[0, ranking] = np.searchsorted(self._sorted, ascending, "left")
        counts[1, ranking] = np.searchsorted(self._sorted, ascending, "right")
        return counts


class DrawnQuantiles(LearntQuantiles):
    """The conditional quantiles of `draws`, which must be in a random order."""

    scales: dict[int, DrawnMargin]

    def __init__(self, draws: Array, seed: int, steps: int) -> None:
        margins = {j: DrawnMargin(column) for j, column in enumerate(draws.T)}
        super().__init__(draws, margins, Schedule(steps, RATE_BY_STEPS / steps**0.5, seed))

    def _learn(self, column: int, table: Array) -> Network:
        if (edges := self.scales[column].large_atoms()).size:
            return AtomNetwork(table, self._targets[column], edges, self._training)
        return super()._learn(column, table)
