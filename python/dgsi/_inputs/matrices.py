"""Symmetric matrices over named inputs, from the forms in which users give them."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from dgsi._base.checks import Array, check_numbers, listing
from dgsi._inputs.matrix_file import read_matrix


def as_matrix(argument: str, names: Sequence[str], given: Any) -> Array:
    """Return the matrix in the order of `names`, with each blank filled from across the diagonal.

    `given` holds rows, or is a frame or the path of a file. One number stays one number.
    """
    if hasattr(given, "coords") and given.ndim == 2:
        given = given.to_pandas()  # An xarray has its labels elsewhere than a frame.
    if isinstance(given, str | os.PathLike):
        matrix = read_matrix(given, names)
    elif hasattr(given, "columns"):
        matrix = _aligned(argument, names, given)
    else:
        matrix = _numbers(argument, _padded(given))
    if matrix.ndim and matrix.shape != (len(names),) * 2:
        raise ValueError(
            f"the {argument} matrix has the wrong size: expected shape {(len(names),) * 2} for "
            f"{listing(names)}, received {matrix.shape}"
        )
    return np.where(np.isnan(matrix), matrix.T, matrix)


def _padded(rows: Any) -> Any:
    """Complete the rows of a triangle with blanks."""
    if not isinstance(rows, list | tuple):
        return rows
    lengths, size = [np.size(np.asarray(row, dtype=object)) for row in rows], len(rows)
    if size < 2 or sorted(lengths) != list(range(1, size + 1)):
        return rows
    cells = [np.asarray(row, dtype=object).ravel().tolist() for row in rows]
    if lengths == sorted(lengths):
        return [row + [None] * (size - len(row)) for row in cells]
    if lengths == sorted(lengths, reverse=True):
        return [[None] * (size - len(row)) + row for row in cells]
    return rows


def _numbers(argument: str, cells: Any) -> Array:
    """Read None, empty text and pandas' NA as NaN."""
    if isinstance(cells, np.ma.MaskedArray):
        return check_numbers(argument, np.ma.filled(cells.astype(float), math.nan))
    try:
        return check_numbers(argument, cells)
    except TypeError:
        objects = np.asarray(cells, dtype=object)
        if objects.ndim != 2:
            raise
    blank = np.vectorize(lambda cell: str(cell).strip() in ("", "<NA>"), otypes=[bool])(objects)
    return check_numbers(argument, np.where(blank, math.nan, objects))


def _aligned(argument: str, names: Sequence[str], frame: Any) -> Array:
    values = _numbers(argument, frame)
    rows, columns = list(getattr(frame, "index", range(len(values)))), list(frame.columns)
    if not any(isinstance(label, str) for label in rows + columns):
        return values
    if not any(isinstance(label, str) for label in rows) and len(rows) == len(columns):
        rows = columns
    for name in names:
        if rows.count(name) != 1 or columns.count(name) != 1:
            raise ValueError(
                f"the {argument} frame needs one row and one column named {name!r}; its rows are "
                f"{listing(rows)} and its columns {listing(columns)}"
            )
    return values[np.ix_([*map(rows.index, names)], [*map(columns.index, names)])]
