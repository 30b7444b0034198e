"""A correlation or covariance matrix in a text file or a workbook.

Unlike a table, it may lack a header, name its rows, and leave a triangle blank. So each way of
cutting the file into cells is tried, and the first that gives a square matrix is taken.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dgsi._base.checks import Array, listing
from dgsi._base.tables.cells import ExactNumber, is_number, is_word, read_number, unguard
from dgsi._base.tables.rows import SheetRow
from dgsi._base.tables.table import match_name, read_cells
from dgsi._base.text import PathLike


def read_matrix(path: PathLike, names: Sequence[str]) -> Array:
    """Return the matrix in the order of `names`, with NaN for blanks."""
    errors = []
    for rows in read_cells(path):
        try:
            return _matrix(rows, names)
        except ValueError as error:
            errors.append((sum(is_number(cell) for row in rows for cell in row.cells), str(error)))
    # The cut that finds the most numbers is the one that was meant.
    raise ValueError(f"{path}: {max(errors, key=lambda error: error[0])[1]}")


def decimal_mark(cells: list[str]) -> str:
    """Return the decimal mark under which all the numbers among `cells` can be read."""
    texts = [cell for cell in cells if is_number(cell) and not isinstance(cell, ExactNumber)]
    marks = [mark for mark in ".," if all(read_number(text, mark) is not None for text in texts)]
    if not marks:
        raise ValueError("its numbers have both '.' and ',' as their decimal mark; use one")
    if len(marks) == 2 and (doubtful := [text for text in texts if "," in text]):
        raise ValueError(f"{doubtful[0]!r} may be in thousands; write it without a comma")
    return marks[0]


def _matrix(rows: list[SheetRow], names: Sequence[str]) -> Array:
    rows = [SheetRow(row.line, [_trimmed(cell) for cell in row.cells]) for row in rows]
    found = (_header(row, names) for row in rows)
    start, header = next(((k + 1, each) for k, each in enumerate(found) if each), (0, []))
    body = [row for row in rows[start:] if _is_matrix_row(row, header or names)]
    if not body:
        raise ValueError("there is no matrix of numbers in it")
    if len(body) > 1 and _numbers_the_columns(body[0], body[1]):
        del body[0]
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in body)
    body = [SheetRow(row.line, row.cells[margin:]) for row in body]
    first = [row.cells[0] for row in body]
    has_labels = all(map(is_word, first)) or any(match_name(name, first) for name in names)
    if has_labels and header and not any(match_name(header[0], own) for own in (first, names)):
        del header[0]  # It heads the names of the rows.
    if has_labels and "" in first:
        raise ValueError(f"line {body[first.index('')].line} has numbers but no name; give it one")
    labels = first if has_labels else header
    if not labels:
        # Names that are not the inputs' say nothing of the order, and must not pass for a title.
        for row in rows:
            cells = [cell for cell in row.cells if cell]
            if row.line < body[0].line and _could_be_header(cells, names):
                _positions(cells, names, f"the header on line {row.line}")
    size = len(header or labels or names)
    if len(body) != size:
        raise ValueError(
            f"expected {size} rows of numbers, one for each of {listing(header or names)}, but "
            f"found {len(body)}"
        )
    down = _positions(labels or list(names), names, "its first column")
    across = _positions(header, names, "its header") if header else down
    body = [SheetRow(row.line, row.cells[has_labels:]) for row in body]
    return _numbers(body, may_be_upper=down == across)[np.ix_(down, across)]


def _trimmed(cell: str) -> str:
    return cell if isinstance(cell, ExactNumber) else unguard(cell.strip())


def _header(row: SheetRow, names: Sequence[str]) -> list[str]:
    """Return the row's column names if it has every input's."""
    cells = [cell.removeprefix("#").lstrip() for cell in row.cells if cell.strip("#")]
    if not all(match_name(name, cells) for name in names):
        return []
    return cells


def _could_be_header(cells: list[str], names: Sequence[str]) -> bool:
    known = sum(bool(match_name(name, cells)) for name in names)
    return known > 0 or (len(cells) == len(names) and not cells[0].endswith(("#", ":")))


def _is_matrix_row(row: SheetRow, names: Sequence[str]) -> bool:
    """Tell the matrix from titles, comments and notes."""
    cells = [cell for cell in row.cells if cell]
    if not cells or cells[0].endswith(":") or (cells[0].startswith("#") and is_word(cells[0])):
        return False
    if match_name(cells[0], names):
        return sum(map(is_word, cells[1:])) <= max(sum(map(is_number, cells)), len(cells) == 2)
    return sum(map(is_number, cells)) >= max(1, sum(map(is_word, cells)))


def _numbers_the_columns(row: SheetRow, below: SheetRow) -> bool:
    """Recognise a header such as ``,1,2,3`` above rows that have names."""
    cells = [cell.strip("().") for cell in row.filled()]
    counts = len(cells) > 1 and cells == [str(k + 1) for k in range(len(cells))]
    return counts and is_word(below.filled()[0])


def _positions(labels: list[str], names: Sequence[str], where: str) -> list[int]:
    found = [match_name(name, labels) for name in names]
    for name, label in zip(names, found, strict=True):
        if label is None or labels.count(label) > 1 or found.count(label) > 1:
            raise ValueError(f"{where} must name {name!r} once, but has {listing(labels)}")
    return [labels.index(label or "") for label in found]


def _numbers(rows: list[SheetRow], *, may_be_upper: bool) -> Array:
    """Read the cells. Short rows form the lower triangle, unless they get shorter."""
    size = len(rows)
    mark = decimal_mark([cell for row in rows for cell in row.cells])
    lengths = [max((k + 1 for k, c in enumerate(row.cells) if c), default=0) for row in rows]
    is_upper = may_be_upper and lengths == list(range(size, 0, -1))
    matrix = np.full((size, size), math.nan)
    for i, (row, length) in enumerate(zip(rows, lengths, strict=True)):
        if length > size:
            raise ValueError(f"line {row.line} has {length} values, but there are {size} rows")
        for j, cell in enumerate(row.cells[:length], start=i * is_upper):
            if (number := read_number(cell, mark)) is None:
                raise ValueError(f"line {row.line}: {cell!r} is not a number; correct it")
            matrix[i, j] = number
    return matrix
