"""The output's own distribution: moments, quantiles and probabilities, with intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dgsi._base.checks import Array, check_number
from dgsi._readings.lookup import Curve, Estimate
from dgsi._readings.responses import tail_heavy_levels

_Numbers = tuple[float, float, float, float]


class Cdf(NamedTuple):
    """The distribution function of one column, or with a further first axis, of several."""

    runs: NDArray[np.intp]
    moments: Array
    """The mean and the standard deviation."""
    moment_errors: Array
    knots: Array
    """Increasing values of the output. The function is linear between them."""
    levels: Array
    """Of shape (knots, 2): the probabilities of less than each knot, and of no more than it."""
    level_errors: Array

    @classmethod
    def of(cls, groups: Sequence[Array], knots: int) -> Cdf:
        """Summarise one column. The errors come from the spread between its `groups` of runs."""
        groups = [np.sort(group) for group in groups]
        y = np.sort(np.concatenate(groups))
        places = np.unique(y)
        if len(places) > knots:
            places = y[np.rint(tail_heavy_levels(knots) * (len(y) - 1)).astype(int)]
        places = np.pad(places, (0, knots - len(places)), "edge")

        sizes = np.array([len(group) for group in groups])
        levels, errors = _pooled(np.array([counts_at(places, g) for g in groups]), sizes)
        # One run more or less, and what the straight line between two knots misses.
        halfway = np.searchsorted(y, (places[:-1] + places[1:]) / 2) / len(y)
        missed = np.abs(halfway - (levels[:-1, 1] + levels[1:, 0]) / 2) * (np.diff(places) > 0)
        missed = np.column_stack([np.pad(missed, (1, 0)), np.pad(missed, (0, 1))])
        errors = np.sqrt(errors**2 + 1 / len(y) ** 2 + missed**2 / 4)
        return cls(np.array(len(y)), *_moments(groups, y), places, levels, errors)

    @classmethod
    def stacked(cls, columns: Sequence[Cdf]) -> Cdf:
        """Join the functions of several columns."""
        return cls(*map(np.array, zip(*columns, strict=True)))

    def widened(self, versions: Sequence[Array], weight: float) -> Cdf:
        """Add `weight` times the error that other `versions` of the same runs' outputs show."""
        unit = self.moments[1] or 1
        ordered = np.sort(versions, axis=1)
        levels = np.array([counts_at(self.knots, y) for y in ordered]) / self.runs
        scaled = (ordered - self.moments[0]) / unit
        moments = np.column_stack(
            [scaled.mean(axis=1), scaled.std(axis=1, ddof=1) - self.moments[1] / unit]
        )
        level_errors = weight * np.sqrt(np.mean((levels - self.levels) ** 2, axis=0))
        moment_errors = weight * unit * np.sqrt(np.mean(moments**2, axis=0))
        return self._replace(
            level_errors=np.hypot(self.level_errors, level_errors),
            moment_errors=np.hypot(self.moment_errors, moment_errors),
        )

    def column(self, row: int) -> Cdf:
        """Return one of several."""
        return Cdf(*(part[row] for part in self))

    def level(self, value: float, inclusive: bool) -> tuple[float, float]:
        """Return the probability of less than `value`, or of no more than it, and its error."""
        after = int(np.searchsorted(self.knots, value, "right" if inclusive else "left"))
        if after in (0, len(self.knots)):
            end = (-1, 1) if after else (0, 0)
            return float(bool(after)), float(self.level_errors[end]) * math.isfinite(value)
        span, ends = self.knots[after - 1 : after + 1], ([after - 1, after], [1, 0])
        level, error = (np.interp(value, span, p[ends]) for p in (self.levels, self.level_errors))
        return float(level), float(error)

    def quantile(self, level: Array | float) -> Array:
        """Invert the function."""
        return np.asarray(np.interp(level, self._corners(self.levels), self._corner_values))

    def error_at(self, level: float) -> float:
        """Return the standard error of the function where it has this level."""
        return float(np.interp(level, self._corners(self.levels), self._corners(self.level_errors)))

    @property
    def _corner_values(self) -> Array:
        return np.repeat(np.unique(self.knots), 2)

    def _corners(self, values: Array) -> Array:
        return values[np.unique(self.knots, return_index=True)[1]].ravel()


def counts_at(knots: Array, ordered: Array) -> NDArray[np.intp]:
    """Count the values that are less than each knot, and those that are no more than it."""
    return np.column_stack([ordered.searchsorted(knots), ordered.searchsorted(knots, "right")])


def _pooled(sums: NDArray[np.intp] | Array, sizes: NDArray[np.intp]) -> tuple[Array, Array]:
    """Return the mean over all the runs, from its sums in each group, and its standard error."""
    mean = sums.sum(axis=0) / sizes.sum()
    deviations = (sums - np.multiply.outer(sizes, mean)) / sizes.sum()
    return mean, np.sqrt((deviations**2).sum(axis=0) * len(sizes) / max(len(sizes) - 1, 1))


def _moments(groups: Sequence[Array], y: Array) -> tuple[Array, Array]:
    if y[0] == y[-1]:
        return np.array([y[0], 0.0]), np.zeros(2)
    # In this unit, fourth powers stay in range.
    centre = y.mean()
    unit = max(centre - y[0], y[-1] - centre)
    scaled = [(group - centre) / unit for group in groups]
    sums = np.array([[group.sum(), group @ group] for group in scaled])
    (_, variance), errors = _pooled(sums, np.array([len(group) for group in groups]))
    # Groups can agree by chance, so the errors are at least what the farthest run contributes.
    errors = np.hypot(errors, 1 / len(y))
    sd = math.sqrt(variance * len(y) / (len(y) - 1))
    return np.array([centre, unit * sd]), unit * errors / [1, 2 * sd]


def check_level(argument: str, value: object) -> float:
    """Return the probability that names a quantile."""
    if not 0 < (level := check_number(argument, value)) < 1:
        raise ValueError(f"{argument} must lie between 0 and 1, such as 0.95, not {level:g}")
    return level


def check_limits(above: float | None, below: float | None) -> tuple[float, float]:
    """Return the ends of a range of outputs."""
    lower = -math.inf if above is None else check_number("above", above)
    upper = math.inf if below is None else check_number("below", below)
    if not lower < upper:
        raise ValueError(
            f"no output is above {lower:g} and below {upper:g}; for the two tails, add up two "
            "probabilities"
        )
    return lower, upper


def critical_value(confidence: float, freedom: Any) -> Any:
    """Return the multiple of a standard error that an interval reaches to each side."""
    from scipy.special import stdtrit

    return stdtrit(freedom, 0.5 + confidence / 2)


class Distribution:
    """The distribution of one output, as ``result.distribution`` gives it.

    Each reading is an `Estimate`. For a functional output or a field it has the arrays ``value``,
    ``stderr``, ``low`` and ``high`` instead, in the output's shape.
    """

    def __init__(
        self,
        cdfs: Sequence[Cdf | None],
        shape: tuple[int, ...],
        critical: float,
        subject: str,
        note: str,
    ) -> None:
        self._cdfs = cdfs
        self._shape = shape
        self._critical = critical
        self._subject = subject
        self._note = note

    @property
    def mean(self) -> Estimate | Curve:
        """The output's mean."""

        def read(cdf: Cdf) -> _Numbers:
            value, error = cdf.moments[0], cdf.moment_errors[0]
            return value, error, value - self._critical * error, value + self._critical * error

        return self._each(read)

    @property
    def sd(self) -> Estimate | Curve:
        """The output's standard deviation."""

        def read(cdf: Cdf) -> _Numbers:
            value, error = cdf.moments[1], cdf.moment_errors[1]
            factor = math.exp(min(self._critical * error / value, 700)) if value else 1
            return value, error, value / factor, value * factor

        return self._each(read)

    def quantile(self, p: float) -> Estimate | Curve:
        """Return the value that the output stays at or below with probability `p`.

        An end of the interval is infinite where too few runs lie beyond the quantile to bound it.
        """
        level = check_level("p", p)

        def read(cdf: Cdf) -> _Numbers:
            low, high = self._bounds(level, cdf.error_at(level), cdf)
            value, *ends = cdf.quantile(np.array([level, low, high])).tolist()
            error = (ends[1] - ends[0]) / (2 * self._critical)
            # No run at all falls beyond such a quantile in more than one analysis of 40.
            rare = 3.7 / cdf.runs
            open_below, open_above = level < rare, level > 1 - rare
            return (
                value,
                error,
                -math.inf if open_below else ends[0],
                math.inf if open_above else ends[1],
            )

        return self._each(read)

    def probability(
        self, *, above: float | None = None, below: float | None = None
    ) -> Estimate | Curve:
        """Return the probability that the output is above a value, below one, or between two.

        Both comparisons are strict, which matters for an output that takes few values.
        """
        if above is None and below is None:
            raise TypeError("give a threshold: above=, below=, or both")
        lower, upper = check_limits(above, below)

        def read(cdf: Cdf) -> _Numbers:
            (start, start_error), (end, end_error) = cdf.level(lower, True), cdf.level(upper, False)
            value, error = max(end - start, 0), start_error + end_error
            return value, error, *self._bounds(value, error, cdf)

        return self._each(read)

    def __repr__(self) -> str:
        if self._shape:
            heading = f"Distribution of {self._subject}, as arrays of shape {self._shape}"
            return f"{heading}\n{self._note}".strip()
        readings = {"mean": self.mean, "sd": self.sd}
        readings |= {f"{p:.0%} quantile": self.quantile(p) for p in (0.05, 0.5, 0.95)}
        lines = [
            f"{name:<14}{e.value:>10.5g}  [{e.low:.5g}, {e.high:.5g}]"
            for name, e in readings.items()
        ]
        return "\n".join([f"Distribution of {self._subject}", *lines])

    def _bounds(self, p: float, error: float, cdf: Cdf) -> tuple[float, float]:
        """Return Wilson's interval, for the number of independent runs that has this error."""
        k = (self._critical * error) ** 2 / max(p * (1 - p), 1 / int(cdf.runs))
        centre, reach = p + k / 2, math.sqrt(k * p * (1 - p) + k**2 / 4)
        return min(max((centre - reach) / (1 + k), 0), p), max(
            min((centre + reach) / (1 + k), 1), p
        )

    def _each(self, read: Callable[[Cdf], _Numbers]) -> Estimate | Curve:
        table = np.array([[math.nan] * 4 if cdf is None else read(cdf) for cdf in self._cdfs])
        if not self._shape:
            return Estimate(*table[0].tolist())
        return Curve(*table.T.reshape(4, *self._shape))
