"""Inputs from a problem as SALib describes it."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from typing import Any

from dgsi._base.checks import blaming, check_choice, check_names, check_numbers
from dgsi._base.tables.cells import is_number, is_word, read_number
from dgsi._base.tables.rows import SheetRow
from dgsi._base.tables.table import read_cells
from dgsi._base.text import PathLike
from dgsi._inputs.families import marginal
from dgsi._inputs.inputs import Inputs
from dgsi._inputs.margin import Margin
from dgsi._inputs.matrix_file import decimal_mark


def _triangular(low: float, high: float, peak: float) -> Margin:
    if not 0 <= peak <= 1:
        raise ValueError(f"the peak is a share of the width, between 0 and 1, not {peak:g}")
    return marginal("triangular", low=low, mode=min(low + peak * (high - low), high), high=high)


# For each of SALib's laws, what its bounds mean, by their number.
_LAWS: dict[str, dict[int, Callable[..., Margin]]] = {
    "unif": {2: lambda low, high: marginal("uniform", low=low, high=high)},
    "logunif": {2: lambda low, high: marginal("loguniform", low=low, high=high)},
    "norm": {2: lambda mean, sd: marginal("normal", mean=mean, sd=sd)},
    "lognorm": {2: lambda mean, sd: marginal("lognormal", meanlog=mean, sdlog=sd)},
    "triang": {2: lambda high, peak: _triangular(0, high, peak), 3: _triangular},
    "truncnorm": {4: lambda a, b, mean, sd: marginal("normal", mean=mean, sd=sd, low=a, high=b)},
    "weibull": {
        2: lambda shape, scale: marginal("weibull", shape=shape, scale=scale),
        3: lambda shape, scale, loc: marginal("weibull_min", c=shape, scale=scale, loc=loc),
    },
}
_LAW_NAME = re.compile(rf"({'|'.join(_LAWS)})(al|orm|ular|le)?|gauss(ian)?", re.IGNORECASE)


def from_salib(problem: Mapping[str, Any] | PathLike) -> Inputs:
    """Return the independent inputs of a SALib problem.

    Parameters
    ----------
    problem : dict or path-like
        SALib's problem, with ``names``, ``bounds`` and optionally ``dists``; or the path of its
        parameter file. ``groups`` are no part of the law: give them to `analyze` as `subsets`.

    Returns
    -------
    Inputs
        The laws that SALib draws from, in the same order.

    Examples
    --------
    >>> problem = {"names": ["a", "b"], "bounds": [[0, 1], [5, 2]], "dists": ["unif", "norm"]}
    >>> dgsi.from_salib(problem)
    Inputs(
        a ~ uniform(low=0, high=1),
        b ~ normal(mean=5, sd=2),
    )
    """
    return Inputs(salib_margins(problem))


def salib_margins(problem: Mapping[str, Any] | PathLike) -> dict[str, Margin]:
    """Return each input's margin."""
    if isinstance(problem, str | os.PathLike):
        cuts = list(read_cells(problem))
        with blaming(str(problem)):
            return salib_margins(_problem(max(cuts, key=lambda rows: sum(map(_has_bounds, rows)))))
    if not isinstance(problem, Mapping) or not {"names", "bounds"} <= set(problem):
        raise TypeError(
            "a SALib problem is a dict with 'names' and 'bounds', or the path of a parameter "
            f"file; received {problem!r:.200}"
        )
    names, dists = check_names(problem["names"]), problem.get("dists")
    bounds, dists = list(problem["bounds"]), ["unif"] * len(names) if dists is None else list(dists)
    counts = {"bounds": len(bounds), "dists": len(dists), "num_vars": problem.get("num_vars")}
    for key, count in counts.items():
        if count not in (None, len(names)):
            raise ValueError(f"the problem has {len(names)} names, but {key!r} says {count}")
    margins = {}
    for name, given, dist in zip(names, bounds, dists, strict=True):
        with blaming(f"input {name!r}"):
            forms = _LAWS[check_choice("dist", dist, _LAWS)]
            numbers = check_numbers("bounds", given).ravel().tolist()
            if len(numbers) not in forms:
                counted = " or ".join(map(str, forms))
                raise ValueError(f"{dist!r} takes {counted} numbers as its bounds, not {numbers}")
            margins[name] = forms[len(numbers)](*numbers)
    return margins


def _problem(rows: list[SheetRow]) -> dict[str, Any]:
    """Read lines of a name, two bounds, and optionally a group and a law."""
    rows = [row for row in rows if not row.cells[0].lstrip().startswith("#")]
    has_header = rows and len(rows[0].cells) > 2 and all(map(is_word, rows[0].cells[:3]))
    has_means = has_header and rows.pop(0).cells[1].strip().lower() in ("mean", "mu", "average")
    mark = decimal_mark([cell for row in rows for cell in row.cells[1:3]])
    names, bounds, dists = [], [], []
    for row in rows:
        if not _has_bounds(row) or any(cell.strip() for cell in row.cells[5:]):
            raise ValueError(
                f"line {row.line}: expected a name, two numbers, and optionally a group "
                f"and a distribution, not {row.cells}; begin a comment with #"
            )
        name, *ends, group, dist = [*row.cells, "", ""][:5]
        if _LAW_NAME.fullmatch(group.strip()) and not dist.strip():
            raise ValueError(
                f"line {row.line}: the fourth column is the group, so SALib would draw "
                f"this input as uniform; write NA before {group.strip()!r}"
            )
        if has_means and not dist.strip():
            raise ValueError(
                f"line {row.line}: the header announces means, but two numbers alone are the ends "
                "of a uniform law; add a group and a distribution, such as NA and norm"
            )
        names.append(name.strip())
        bounds.append([read_number(end, mark) for end in ends])
        dists.append(dist.strip() or "unif")
    return {"names": names, "bounds": bounds, "dists": dists}


def _has_bounds(row: SheetRow) -> bool:
    return len(row.cells) > 2 and all(map(is_number, row.cells[1:3]))
