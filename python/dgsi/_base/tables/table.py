"""The one reader and writer of users' tables."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from dgsi._base.checks import listing, warn
from dgsi._base.tables.cells import (
    ExactNumber,
    as_cell,
    fold,
    guard,
    is_missing_text,
    is_number,
    mostly_numbers,
    read_number,
    unguard,
    without_unit,
)
from dgsi._base.tables.layout import Layout, sheet_layout, text_layout, text_rows
from dgsi._base.tables.parquet import parquet_layout
from dgsi._base.tables.rows import SheetRow
from dgsi._base.tables.workbook import choose_sheet, split_sheet
from dgsi._base.text import PathLike, read_text

_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]')
_ZIP = (b"PK\x03\x04",)
# With the next byte, because a text table may begin with a column named PAR1.
_PARQUET = (b"PAR1\x15", b"PAR1\x00")
_OTHER_MARK = {".": ",", ",": "."}


def read_table(
    path: PathLike,
    *,
    key: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a text table as people and spreadsheets save it, a workbook or a Parquet file.

    Parameters
    ----------
    path : path-like
        The file. Its content decides the format. ``book.xlsx:name`` chooses a sheet.
    key : str, optional
        The name of a column that the table should have. It helps to find an unusual header.
    encoding : str, optional
        Needed only for code pages other than the Western one.
    decimal : {".", ","}, optional
        Needed only where nothing in the file shows what a number such as 1,234 means.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"`decimal` must be '.' or ',', not {decimal!r}")
    file, sheet = split_sheet(path)
    if sheet or _begins_with(file, _ZIP):
        layout = sheet_layout(*choose_sheet(file, sheet, key), key)
    elif _begins_with(file, _PARQUET):
        layout = parquet_layout(file)
    else:
        layout = text_layout(read_text(path, encoding=encoding), str(path), key)
    return Table(layout, decimal)


def read_cells(path: PathLike) -> Iterator[list[SheetRow]]:
    """Yield a file's rows that are not empty, as cut in each way that it may be meant.

    This is for files without a header, such as a matrix. The caller takes the first that fits.
    """
    file, sheet = split_sheet(path)
    if sheet or _begins_with(file, _ZIP):
        yield choose_sheet(file, sheet, None)[0]
    elif _begins_with(file, _PARQUET):
        layout = parquet_layout(file)
        rows = [layout.names, *zip(*map(_as_cells, layout.columns), strict=True)]
        yield [SheetRow(line, list(cells)) for line, cells in enumerate(rows)]
    else:
        yield from text_rows(read_text(path), str(path))


def _begins_with(file: Path, signatures: tuple[bytes, ...]) -> bool:
    if not file.is_file():  # A pipe can be read only once.
        return False
    with file.open("rb") as stream:
        return stream.read(8).startswith(signatures)


class Table:
    """Named columns of cells. Each is interpreted when asked for, so a stray one does no harm.

    Attributes
    ----------
    source : str
        The file's name, for messages.
    names : tuple of str
        The columns, as the file spells them. The methods accept any letter case.
    lines : sequence of int
        The line of the file, or the row of the sheet, on which each row begins.
    """

    def __init__(self, layout: Layout, decimal: str | None) -> None:
        self.source = source = layout.source
        self.lines = layout.lines
        self._unit = layout.unit
        self._separator = layout.separator
        self._decimal = decimal
        self._cells: dict[str, list[str] | NDArray[Any]] = {}
        for position, (label, cells) in enumerate(zip(layout.names, layout.columns, strict=True)):
            name = unguard(label)
            if name in self._cells:
                raise ValueError(f"{source} has two columns named {name!r}; rename one")
            if name:
                self._cells[name] = cells
            # A first column without a name holds row labels, as pandas and R write them.
            elif position > 0 and _is_full_of_numbers(_as_cells(cells)):
                raise ValueError(
                    f"{source}: column {position + 1} holds numbers but has no name; "
                    "name it in the header, or delete it"
                )
        self.names = tuple(self._cells)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str | None:
        """Return the file's spelling of `name`, or None if it has no such column."""
        return name if name in self._cells else match_name(name, self.names)

    def text(self, name: str) -> list[str]:
        """Return a column's cells, without the spaces round them."""
        return [unguard(cell.strip()) for cell in _as_cells(self._column(name))]

    def is_numeric(self, name: str) -> bool:
        """Tell whether a column holds more numbers than words."""
        if not isinstance(cells := self._column(name), list):
            return not np.isnan(cells).all()
        return mostly_numbers(_spread([cell for cell in without_unit(cells) if cell]))

    def numbers(self, name: str) -> NDArray[np.float64]:
        """Return a column's numbers. Empty cells, NA, NaN and spreadsheet errors give NaN."""
        if not isinstance(cells := self._column(name), list):
            return cells.astype(float)
        cells = without_unit(cells)
        decimal = self._decimal or self._decimal_mark(name, cells)
        joined = "".join(cells)
        if _OTHER_MARK[decimal] not in joined and "_" not in joined:
            try:
                return np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
            except ValueError:
                pass
        values = [read_number(cell, decimal) for cell in cells]
        if None in values:
            row = values.index(None)
            problem = (
                f"does not have the decimal mark {decimal!r} of the rest; use one mark throughout"
                if is_number(cells[row])
                else "is not a number; correct it, or leave the cell empty"
            )
            raise ValueError(f"{self._place(name, row)} {problem}")
        numbers = np.array(values, dtype=float)
        if "%" in joined:
            self._warn_of_lost_percent(name, np.abs(numbers), np.array(["%" in c for c in cells]))
        return numbers

    def column(self, name: str) -> NDArray[Any]:
        """Return a column as floats if it is numeric, else as strings with None for no value."""
        if self.is_numeric(name):
            return self.numbers(name)
        labels = [None if is_missing_text(cell) else cell for cell in self.text(name)]
        return np.array(labels, dtype=object)

    def _warn_of_lost_percent(
        self, name: str, sizes: NDArray[np.float64], has_sign: NDArray[np.bool_]
    ) -> None:
        """Point out 13 beside 12%. A sheet may well show 0.13 there."""
        usual = max(10 * sizes[has_sign].max(), 1)
        for row in np.flatnonzero(sizes > usual)[:1]:
            warn(
                f"{self._place(name, row)} has no % sign, while others in the column are read as "
                "hundredths; write the sign in all the cells or in none"
            )

    def _column(self, name: str) -> list[str] | NDArray[Any]:
        found = self.find(name)
        if found is None:
            raise ValueError(f"{self.source} has no column {name!r}, only {listing(self.names)}")
        return self._cells[found]

    def _place(self, name: str, row: int) -> str:
        cell = str(self._column(name)[row]).strip()
        shown = cell if len(cell) <= 40 else cell[:37] + "..."
        return f"{self.source}, {self._unit} {self.lines[row]}, column {name!r}: {shown!r}"

    def _decimal_mark(self, name: str, cells: list[str]) -> str:
        """Go by the column's own numbers, then by the file's, then by the separator."""
        if mark := _evident_mark(cells):
            return mark
        doubtful = (row for row, cell in enumerate(cells) if _has_mark(cell))
        row = next((row for row in doubtful if is_number(cells[row])), None)
        if row is None:
            return "."
        if len(self._evident_marks) == 1:
            return next(iter(self._evident_marks))
        usual = "," if self._separator == ";" else "."
        if not self._evident_marks and usual in cells[row]:
            return usual
        point, comma = (read_number(cells[row], mark) for mark in ".,")
        raise ValueError(
            f"{self._place(name, row)} can mean {point:g} or {comma:g}, and nothing in the file "
            "says which; give the option `decimal` as '.' for the first or ',' for the second"
        )

    @cached_property
    def _evident_marks(self) -> set[str]:
        columns = (cells for name, cells in self._cells.items() if self.is_numeric(name))
        return {
            mark for cells in columns if isinstance(cells, list) and (mark := _evident_mark(cells))
        }


def match_name(name: str, names: Iterable[str]) -> str | None:
    """Find `name` in `names`, or else the only one that differs just in case or spacing."""
    alike = [other for other in names if _bare(other) == _bare(name)]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def _bare(name: str) -> str:
    return fold(name.replace("_", " "))


def _spread(cells: list[str]) -> list[str]:
    return cells[:: 1 + len(cells) // 500]


def _as_cells(column: list[str] | NDArray[Any]) -> list[str]:
    return column if isinstance(column, list) else [as_cell(value) for value in column.tolist()]


def _is_full_of_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(is_number, _spread(cells))) > len(_spread(cells))


def _has_mark(cell: str) -> bool:
    return ("." in cell or "," in cell) and not isinstance(cell, ExactNumber)


def _evident_mark(cells: list[str]) -> str | None:
    """Return the decimal mark of most of the first numbers that can be read in one way only."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if _has_mark(cell):
            marks = [mark for mark in ".," if read_number(cell, mark) is not None]
            votes.update(marks if len(marks) == 1 else ())
            if votes.total() == 25:
                break
    return votes.most_common(1)[0][0] if votes else None


def write_rows(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Write rows as CSV, such that a spreadsheet runs none of the text as a formula.

    Floats keep every digit; None and NaN leave the cell empty. The header is a row like any
    other. Open a file with ``encoding="utf-8", newline=""``.
    """
    file.writelines(",".join(map(_format_cell, row)) + "\n" for row in rows)


def _format_cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = guard(value)
    # Other separators are quoted too: a spreadsheet that split there could find a formula.
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
