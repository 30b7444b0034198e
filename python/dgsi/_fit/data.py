"""From a data frame, a dict of columns or a file to complete rows of numbers."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dgsi._base.checks import Array, listing, unknown, warn
from dgsi._base.tables.cells import fold, is_missing_text, is_number, mostly_numbers, read_number
from dgsi._base.tables.table import match_name, read_table

MOST_CATEGORIES = 30
_MISSING_CODES = np.outer([-1, 1], [99, 99.9, 99.99, 999, 999.9, 9999, 99999]).ravel()


class Dataset(NamedTuple):
    """Complete rows. A text column holds the positions of its labels in `categories`."""

    names: tuple[str, ...]
    values: Array
    categories: dict[str, tuple[str, ...]]


class _UnusableError(ValueError):
    """A column that is no variable, such as identifiers: left out unless it was asked for."""


def read_columns(
    data: Any,
    *,
    columns: Iterable[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Dataset:
    """Return the wanted columns as numbers, and warn of any row or column that is left out."""
    from_file = isinstance(data, str | os.PathLike)
    get: Callable[[str], Any]
    if from_file:
        table = read_table(data, encoding=encoding, decimal=decimal)
        available, get = table.names, table.column
    else:
        by_name = _by_name(data)
        available, get = tuple(by_name), by_name.__getitem__

    found: dict[str, Array] = {}
    categories = {}
    for name in available if columns is None else as_names(columns):
        if name in found:
            raise ValueError(f"the column {name!r} is asked for twice")
        column = get(find_name(name, available, "columns"))
        try:
            found[name], labels = _as_numbers(name, column, typed=from_file)
        except _UnusableError as error:
            if columns is not None:
                raise ValueError(f"the column {name!r} cannot be used: {error}") from None
            warn(f"the column {name!r} is left out: {error}")
            continue
        if labels:
            categories[name] = labels
    values = _complete_rows(found)
    if isinstance(data, Mapping):
        _warn_of_other_indexes({name: get(find_name(name, available, "columns")) for name in found})
    return Dataset(tuple(found), values, categories)


def _warn_of_other_indexes(columns: dict[str, Any]) -> None:
    """Rows are paired by position, where users of pandas expect them to be paired by label."""
    indexes = {
        name: column.index
        for name, column in columns.items()
        if hasattr(getattr(column, "index", None), "equals")
    }
    for (first, index), (second, other) in pairwise(indexes.items()):
        if not index.equals(other):
            warn(
                f"the series {first!r} and {second!r} have different indexes, but their rows are "
                "paired by position; give pandas.DataFrame(data) to pair them by index"
            )
            return


def as_names(names: Iterable[str]) -> list[str]:
    """List the names; a bare string is one name."""
    return [names] if isinstance(names, str) else [str(name) for name in names]


def find_name(name: str, names: Sequence[str], argument: str) -> str:
    """Return the data's spelling of a name that the user gave in `argument`."""
    found = match_name(name, names)
    if found is None:
        raise ValueError(f"{argument}: {unknown('column', name, names)}")
    return found


def _by_name(data: Any) -> dict[str, Any]:
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return {f"x{position + 1}": column for position, column in enumerate(data.T)}
    if isinstance(data, np.ndarray) and data.dtype.names:
        keys = list(data.dtype.names)
    elif isinstance(data, Mapping):
        keys = list(data)
    elif hasattr(data, "columns"):
        keys = list(data.columns)
    else:
        raise TypeError(
            "the data must be a data frame, a dict of columns or the path of a table, "
            f"not {type(data).__name__}"
        )
    for name, count in Counter(map(str, keys)).items():
        if count > 1:
            raise ValueError(f"the data have {count} columns named {name!r}; rename them")
    return {str(key): data[key] for key in keys}


def _as_numbers(name: str, column: Any, *, typed: bool) -> tuple[Array, tuple[str, ...]]:
    """Return the column's numbers, NaN where missing, and the labels that they stand for."""
    cells = np.asarray(column)
    if cells.ndim != 1 or cells.dtype.kind == "c":
        raise ValueError(
            f"the column {name!r} must be a sequence of real numbers or labels, "
            f"but it has shape {cells.shape} and type {cells.dtype}"
        )
    if cells.dtype.kind in "mM":
        raise _UnusableError("it holds dates or times; convert them to numbers to use it")
    labels: tuple[str, ...] = ()
    if cells.dtype.kind in "biuf":
        values = cells.astype(float)
    else:
        values, labels = _from_objects(name, cells, _stated_order(column), typed=typed)
    if isinstance(column, np.ma.MaskedArray):
        values[np.ma.getmaskarray(column)] = np.nan
    if len(values) and np.isnan(values).all():
        raise _UnusableError("it has no values")
    if np.isinf(values).any():
        raise ValueError(
            f"the column {name!r} is infinite in data row {np.isinf(values).argmax() + 1}; "
            "correct the value, or mark it as missing"
        )
    if not labels:
        _warn_of_missing_code(name, values)
    return values, labels


def _warn_of_missing_code(name: str, values: Array) -> None:
    """Point out a value such as -999 that lies further from the others than those spread."""
    for code in _MISSING_CODES[np.isin(_MISSING_CODES, values)]:
        others = values[(values != code) & ~np.isnan(values)]
        if others.size and np.abs(others - code).min() > np.ptp(others) > 0:
            warn(
                f"the column {name!r} has {code:g} in {np.count_nonzero(values == code)} row(s), "
                "far from its other values; if that stands for no value, mark it as missing"
            )


def _stated_order(column: Any) -> list[str]:
    """Return the levels of a pandas categorical column, which the user may have put in order."""
    return [str(level).strip() for level in getattr(getattr(column, "dtype", 0), "categories", ())]


def _from_objects(
    name: str, cells: NDArray[Any], order: list[str], *, typed: bool
) -> tuple[Array, tuple[str, ...]]:
    texts = [
        ""
        if cell is None
        else str(int(cell) if isinstance(cell, bool | np.bool_) else cell).strip()
        for cell in cells
    ]
    if mostly_numbers(texts[:: 1 + len(texts) // 500]):
        numbers = [None if "," in text else read_number(text, ".") for text in texts]
        if None not in numbers:
            return np.array(numbers, dtype=float), ()
        if not order:
            row = numbers.index(None)
            raise ValueError(
                f"the column {name!r} has {texts[row]!r} in data row {row + 1}, which is not a "
                "plain number; correct it, or give the path of the file instead of its contents"
            )
    counts = Counter(text for text in texts if not is_missing_text(text))
    spelling = _usual_spellings(counts) if typed else {label: label for label in counts}
    labels = order or sorted(set(spelling.values()), key=lambda label: (fold(label), label))
    if len(labels) > MOST_CATEGORIES or 2 * len(set(spelling.values())) > counts.total():
        raise _UnusableError(
            f"it holds {len(labels)} different texts in {counts.total()} rows, like identifiers "
            f"or dates (a category may have up to {MOST_CATEGORIES} labels, mostly repeated)"
        )
    if merged := [f"{label!r} as {usual!r}" for label, usual in spelling.items() if label != usual]:
        warn(
            f"the column {name!r} is read with {', '.join(merged)}; "
            "if those differ in meaning, give them more different labels"
        )
    words = [label for label in labels if not is_number(label)]
    if not order and len(labels) > 2 * len(words) + 1:
        warn(
            f"the column {name!r} counts as labels because of {listing(words)}, so the model "
            "receives codes in place of its numbers; to keep those, replace that text by a number"
        )
    uses = Counter(spelling[text] for text in counts.elements())
    if typed and (lone := [label for label in labels if uses[label] == 1]):
        warn(
            f"the column {name!r} has {listing(lone)} in one row only; a mistyped label counts as "
            "a category, and shifts the codes of those after it"
        )
    codes = {label: labels.index(usual) for label, usual in spelling.items()}
    return np.array([codes.get(text, math.nan) for text in texts], dtype=float), tuple(labels)


def _usual_spellings(counts: Counter[str]) -> dict[str, str]:
    """Map each label to its commonest variant in case, width and final full stop."""
    usual: dict[str, str] = {}
    return {
        label: usual.setdefault(fold(label).rstrip("."), label) for label, _ in counts.most_common()
    }


def _complete_rows(columns: dict[str, Array]) -> Array:
    if not columns:
        raise ValueError("the data have no column that can be used")
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f"{name!r} has {len(values)}" for name, values in columns.items())
        raise ValueError(f"the columns must have the same number of rows, but {lengths}")
    values = np.column_stack(list(columns.values()))
    missing = np.isnan(values)
    incomplete = missing.any(axis=1)
    if incomplete.any():
        counts = zip(columns, missing.sum(axis=0), strict=True)
        where = ", ".join(f"{count} in {name!r}" for name, count in counts if count)
        warn(f"{incomplete.sum()} of {len(values)} rows are dropped for missing values ({where})")
    complete: Array = values[~incomplete]
    return complete


def row_counters(data: Dataset) -> NDArray[np.bool_]:
    """Tell which columns only count the rows."""
    steps = np.diff(data.values, axis=0)
    # Rows that were dropped leave gaps in the count.
    return np.asarray((steps >= 1).all(axis=0) & ((steps == 1).sum(axis=0) > 0.5 * len(steps)))
