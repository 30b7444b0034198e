"""Margins by name: the one table behind Python, TOML and R."""

from __future__ import annotations

import inspect
import math
from collections import Counter
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import numpy as np

from dgsi import _core
from dgsi._base.checks import (
    blaming,
    check_count,
    check_number,
    check_numbers,
    listing,
    unknown,
    warn,
)
from dgsi._inputs.margin import Margin
from dgsi._inputs.scipy_margin import ScipyMargin, parse_scipy

Form = Callable[..., _core.Margin]
# Within a function of a `Conditional`, parameters may be arrays, and this builds the laws.
ROW_LAWS: ContextVar[Callable[..., Margin] | None] = ContextVar("ROW_LAWS", default=None)


def _positive(name: str, value: float) -> float:
    if not value > 0:
        raise ValueError(f"{name} must be positive, not {value:g}")
    return value


def _probability(p: float) -> float:
    if not 0 <= p <= 1:
        raise ValueError(f"p must lie between 0 and 1, not {p:g}")
    return p


def _scipy(name: str, /, **parameters: Any) -> _core.Margin:
    from scipy import stats

    return ScipyMargin(getattr(stats, name)(**parameters))._native


def _lognormal(mean: float, sd: float) -> _core.Margin:
    variance = math.log1p((_positive("sd", sd) / _positive("mean", mean)) ** 2)
    return _core.lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


def _gamma(mean: float, sd: float) -> _core.Margin:
    return _core.gamma((_positive("mean", mean) / _positive("sd", sd)) ** 2, sd**2 / mean)


def _gumbel(mean: float, sd: float) -> _core.Margin:
    scale = _positive("sd", sd) * math.sqrt(6) / math.pi
    return _core.gumbel(mean - np.euler_gamma * scale, scale)


def _integer(low: float, high: float) -> _core.Margin:
    first = check_count("low", low, -(2**53))
    return _scipy("randint", low=first, high=check_count("high", high, first, 2**53) + 1)


# Each family's forms. A form's signature gives the names of its parameters and their defaults.
FAMILIES: dict[str, list[Any]] = {
    "normal": [
        lambda mean=0, sd=1: _core.normal(mean, sd),
        lambda loc=0, scale=1: _core.normal(loc, _positive("scale", scale)),
    ],
    "uniform": [lambda low=0, high=1: _core.uniform(low, high)],
    "loguniform": [lambda low, high: _core.loguniform(low, high)],
    "lognormal": [lambda meanlog, sdlog: _core.lognormal(meanlog, sdlog), _lognormal],
    "triangular": [lambda low, mode, high: _core.triangular(low, mode, high)],
    "exponential": [
        lambda mean=1: _core.exponential(mean),
        lambda rate: _core.exponential(1 / _positive("rate", rate)),
        lambda scale: _core.exponential(_positive("scale", scale)),
    ],
    "gamma": [
        lambda shape, scale=1: _core.gamma(shape, scale),
        lambda shape, rate: _core.gamma(shape, 1 / _positive("rate", rate)),
        _gamma,
    ],
    "beta": [lambda alpha, beta, low=0, high=1: _core.beta(alpha, beta, low, high)],
    "weibull": [lambda shape, scale=1: _core.weibull(shape, scale)],
    "gumbel": [
        lambda location=0, scale=1: _core.gumbel(location, scale),
        lambda loc, scale=1: _core.gumbel(loc, scale),
        _gumbel,
    ],
    "student": [
        lambda df, location=0, scale=1: _core.student(df, location, scale),
        lambda df, loc, scale=1: _core.student(df, loc, scale),
    ],
    "constant": [lambda value: _core.constant(value)],
    "bernoulli": [lambda p: _core.discrete([0, 1], [1 - _probability(p), p])],
    "binomial": [lambda n, p: _scipy("binom", n=check_count("n", n), p=_probability(p))],
    "poisson": [lambda mean: _scipy("poisson", mu=_positive("mean", mean))],
    "integer": [_integer],
    "discrete": [lambda values, probabilities=(): _core.discrete(values, probabilities)],
}
FAMILIES["categorical"] = FAMILIES["discrete"]
_LISTS = {"values", "probabilities", "truncate"}
_CUTS = ("low", "high", "truncate")


def _scipy_form(family: str) -> Form | None:
    """Return SciPy's family of that name as a form, if it has one."""
    from scipy import stats

    law = getattr(stats, family, None)
    if not isinstance(law, stats.rv_continuous | stats.rv_discrete):
        return None

    def form(**parameters: float) -> _core.Margin:
        return _scipy(family, **parameters)

    shapes = dict.fromkeys((law.shapes or "").replace(",", " ").split(), inspect.Parameter.empty)
    placement = {"loc": 0, "scale": 1} if isinstance(law, stats.rv_continuous) else {"loc": 0}
    form.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in {**shapes, **placement}.items()
        ]
    )
    return form


@lru_cache
def _signature(form: Form) -> inspect.Signature:
    return inspect.signature(form)


def _names(form: Form) -> list[str]:
    return list(_signature(form).parameters)


def _fits(form: Form, parameters: Mapping[str, Any]) -> bool:
    own = {key: 0 for key in parameters if key in _names(form) or key not in _CUTS}
    try:
        _signature(form).bind(**own)
    except TypeError:
        return False
    return True


def _choose_form(family: str, parameters: Mapping[str, Any]) -> Form:
    forms: list[Form] = FAMILIES.get(family, [])
    for form in forms:
        if _fits(form, parameters):
            return form
    from_scipy = _scipy_form(family)
    if from_scipy and _fits(from_scipy, parameters):
        if forms and (ends := [key for key in _names(forms[0]) if key in {*_CUTS} & {*parameters}]):
            warn(
                f"{family}: beside SciPy's parameters, {' and '.join(ends)} can only truncate the "
                f"law, not stretch it. Give ({', '.join(_names(forms[0]))}) to set its range, or "
                "truncate=(low, high) to cut it"
            )
        return from_scipy
    forms = forms or ([from_scipy] if from_scipy else [])
    if not forms:
        raise ValueError(unknown("family", family, FAMILIES) + ", and the names in scipy.stats")

    known = [*dict.fromkeys([*(name for form in forms for name in _names(form)), *_CUTS])]
    for key in parameters:
        if key not in known:
            raise ValueError(f"{family}: {unknown('parameter', key, known)}")
    choices = " or ".join(f"({', '.join(_names(form))})" for form in forms)
    raise ValueError(f"{family} takes {choices}, but was given ({', '.join(parameters)})")


def find_form(
    family: str, parameters: Mapping[str, Any]
) -> tuple[str, Form, dict[str, Any], dict[str, Any]]:
    """Return a family's own name, its form, all the form's arguments, and the truncations."""
    if not isinstance(family, str):
        raise TypeError(f"family must be a name such as 'normal', not {family!r}")
    plain = family.strip().lower().replace("-", "").replace("_", "")
    family = plain if plain in FAMILIES else family.strip().lower()
    form, cuts = _choose_form(family, parameters), dict(parameters)
    own = _signature(form).parameters
    return family, form, {name: cuts.pop(name, own[name].default) for name in own}, cuts


def _listed(key: str, given: object) -> list[Any]:
    """Return a parameter that is a list: of numbers, or for `values` of labels."""
    cells = np.asarray(given, dtype=object).ravel().tolist()
    if key != "values" or not any(isinstance(cell, str) for cell in cells):
        return list(check_numbers(key, given).ravel().tolist())
    if isinstance(given, str):
        raise TypeError(f"values must be a list of labels, not the single text {given!r}")
    for cell, count in Counter(map(str, cells)).items():
        if not cell.strip():
            raise ValueError("a label in values is empty; give each one a name")
        if count > 1:
            raise ValueError(f"the label {cell!r} appears {count} times in values; list it once")
    if others := [cell for cell in cells if not isinstance(cell, str)]:
        raise TypeError(f"values must be all numbers or all labels; put {others[0]!r} in quotes")
    return [str(cell) for cell in cells]


class NamedMargin(Margin):
    """A family and its parameters."""

    def __init__(self, family: str, parameters: Mapping[str, object]) -> None:
        self.family = find_form(family, parameters)[0]
        with blaming(self.family):
            self.parameters: dict[str, Any] = {
                key: _listed(key, value) if key in _LISTS else check_number(key, value)
                for key, value in parameters.items()
            }
            if self.labels and any(key in parameters for key in _CUTS):
                raise ValueError("labels have no range to truncate; leave some out of values")
            self._native = self._build()

    def __repr__(self) -> str:
        arguments = ", ".join(
            f"{key}={value}" if key in _LISTS else f"{key}={value:.10g}"
            for key, value in self.parameters.items()
        )
        return f"{self.family}({arguments})"

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels that the values 0, 1, ... stand for, if the input has any."""
        values = self.parameters.get("values")
        return tuple(values) if values and isinstance(values[0], str) else ()

    def _spec(self) -> dict[str, Any]:
        return {"family": self.family, **self.parameters}

    def _build(self) -> _core.Margin:
        _, form, arguments, cuts = find_form(self.family, self.parameters)
        if self.labels:
            arguments["values"] = list(range(len(self.labels)))
        margin = form(**arguments)
        if "low" in cuts or "high" in cuts:
            margin = _core.truncated(margin, cuts.get("low", -math.inf), cuts.get("high", math.inf))
        if "truncate" in cuts:
            if len(cuts["truncate"]) != 2:
                raise ValueError(f"truncate must be (low, high), not {cuts['truncate']}")
            margin = _core.truncated(margin, *cuts["truncate"])
        return margin


def marginal(family: str, **parameters: object) -> Margin:
    """Describe the law of one input.

    Parameters
    ----------
    family : str
        One of the families below, or the name of any in `scipy.stats` with SciPy's parameters.

        - ``"normal"``: mean, sd
        - ``"uniform"``, ``"loguniform"``: low, high
        - ``"lognormal"``: meanlog, sdlog; or the mean and sd of the input itself
        - ``"triangular"``: low, mode, high
        - ``"exponential"``: mean (or scale); or rate
        - ``"gamma"``: shape, scale; or shape, rate; or mean, sd
        - ``"beta"``: alpha, beta, and its range low, high
        - ``"weibull"``: shape, scale
        - ``"gumbel"`` (maxima): location, scale; or mean, sd
        - ``"student"``: df, location, scale
        - ``"constant"``: value
        - ``"bernoulli"``: p; ``"binomial"``: n, p; ``"poisson"``: mean
        - ``"integer"``: low, high, both included
        - ``"discrete"`` or ``"categorical"``: values, probabilities. The values may be labels,
          such as ``["clay", "sand"]``. A matrix of inputs then holds a label's position, from 0.
          Probabilities in a dict or a labelled series are matched to the values by their keys.
    **parameters
        The family's parameters. ``truncate=(low, high)`` restricts any law to a range; so do
        `low` and `high` where they are not the family's own. The other parameters describe the
        law before truncation.

    Returns
    -------
    Margin
        A margin for `Inputs` or for a copula, with ``ppf`` and ``cdf`` methods.

    Examples
    --------
    >>> marginal("normal", mean=2000, sd=400, low=0)
    normal(mean=2000, sd=400, low=0)
    """
    if "values" in parameters and hasattr(parameters.get("probabilities"), "keys"):
        parameters["probabilities"] = _by_key(parameters["values"], parameters["probabilities"])
    return (ROW_LAWS.get() or NamedMargin)(family, parameters)


def _by_key(values: object, probabilities: Any) -> object:
    """Put the entries of a dict, a series or a frame in the order of the `values` that key them."""
    cells, keys = np.asarray(values, dtype=object).ravel().tolist(), list(probabilities.keys())
    # A column of a table is keyed by its rows, and lies beside the column of values.
    is_column = not isinstance(probabilities, Mapping) and (
        list(getattr(values, "keys", list)()) == keys
        or keys == list(range(len(keys)))
        or not any(key in cells for key in keys)
        or not (all(isinstance(key, str) for key in keys) or set(keys) == set(cells))
    )
    if is_column:
        return probabilities
    if len(keys) != len(cells) or any(cell not in keys for cell in cells):
        raise ValueError(f"probabilities has {listing(keys)}, but values has {listing(cells)}")
    return [np.asarray(probabilities[cell]) for cell in cells]


def margin_from_spec(spec: dict[str, Any]) -> object:
    """Return the law that `Margin._spec` described."""
    return parse_scipy(spec["family"]) if "probes" in spec else marginal(**spec)
