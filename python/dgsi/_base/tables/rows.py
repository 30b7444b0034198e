"""The rows of a file, and which of those below the header are data."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple

from dgsi._base.tables.cells import ExactNumber, fold, is_number, is_word, read_number

_UNIT = re.compile(
    r"|[-\u2013]+|[\[(].*[\])]|(?!\d)(.*[/%°²³^$€£].*)|(1/|10\^|10[²³])\D.*|10\^.*|units?"
    r"|[kMGcmµμun]?(m|g|s|N|Pa|J|Wh?|V|A|Hz|[lL]|mol)[23]?"
    r"|[KCFhdt]|min|sec|deg\w*|rad|bar|psi|ppm|rpm|ft|in|lbs?|days?|years?|yr|USD|EUR|count"
)
_NO_UNIT = re.compile(r"[-\u2013]*|[\[(].*[\])]")
_NUMBERED = re.compile(r"# ?\d+\s*")
_Statistic = Callable[[list[float]], float]
# A row of totals often holds the means of the columns that cannot be added up.
_TOTALS: tuple[_Statistic, ...] = (sum, statistics.fmean)
_SUMMARIES: dict[str, tuple[_Statistic, ...]] = {
    "(grand |sub)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|итого|合计|合計)": _TOTALS,
    "mean|average|avg|mittelwert|moyenne": (statistics.fmean,),
    "median": (statistics.median,),
    "min(imum)?": (min,),
    "max(imum)?": (max,),
    r"std|sd|(std?|standard)\.? ?dev(iation)?": (statistics.stdev, statistics.pstdev),
    "variance": (statistics.variance, statistics.pvariance),
    "count": (len,),
}
_NAMES_A_SUMMARY = re.compile(rf"\b({'|'.join(_SUMMARIES)})\b")
_FOOTER_ROWS = 12
_COLUMNS_EXAMINED = 20


class SheetRow(NamedTuple):
    """The cells of one record, and the line on which it begins."""

    line: int
    cells: list[str]

    def filled(self) -> list[str]:
        """Return the cells that are not empty, without the spaces round them."""
        return [cell.strip() for cell in self.cells if cell.strip()]

    def has_comment_mark(self) -> bool:
        """Tell whether the row begins as comments do."""
        first = self.cells[0]
        return first.startswith("#") and (
            first[1:2] in ("", " ", "#") or (len(self.filled()) == 1 and is_word(first))
        )

    def could_be_units(self) -> bool:
        """Tell whether every cell is empty or reads like a unit."""
        return all(
            _UNIT.fullmatch(cell.strip()) and not is_number(cell) and fold(cell) != "n/a"
            for cell in self.cells
        )


class RowFilter:
    """Leaves out what is not data. If it has the shape of data, a remark gives its line.

    Parameters
    ----------
    names : list of str
        The cells of the header.
    numeric : list of bool
        Which columns hold mostly numbers.

    Attributes
    ----------
    remarks : dict
        What the user should be told, and the lines to which it applies.
    """

    def __init__(self, names: list[str], numeric: list[bool]) -> None:
        self._width = max((j + 1 for j, name in enumerate(names) if name), default=len(names))
        self._numeric = numeric + [False] * (self._width - len(numeric))
        self.remarks: dict[str, list[int]] = {}

    def data(self, rows: list[SheetRow], header: SheetRow) -> list[SheetRow]:
        """Return the rows that are data."""
        below = []
        for row in rows:
            if row.line < header.line:
                if len(row.filled()) >= self._width and self._has_only_numbers(row.cells):
                    self._remark(row, "left out, as it is above the header")
            elif row.cells != header.cells:
                below.append(row)
            elif row.line > header.line and not self._has_words(row.cells):
                self._remark(row, "left out as a repeat of the header")
        below = self._without_comments(below)
        if below and self._is_units(below[0]):
            del below[0]
        below, last_summary = self._without_summaries(below)
        below = self._without_footer(below)
        for row in below[-_FOOTER_ROWS:]:
            if below[0].line < last_summary < row.line and not _statistics(row):
                self._remark(row, "read as data although below a summary; delete it if it is not")
        if len(below) > 5 and self._is_bare_total(below[-1], below[:-1]):
            self._remark(below.pop(), "left out, as its numbers are the sums of those above")
        return below

    def _remark(self, row: SheetRow, text: str) -> None:
        self.remarks.setdefault(text, []).append(row.line)

    def _in_numeric_columns(self, cells: Sequence[str]) -> list[str]:
        return [cell for cell, number in zip(cells, self._numeric, strict=False) if number]

    def _has_words(self, cells: Sequence[str]) -> bool:
        return any(map(is_word, self._in_numeric_columns(cells)))

    def _has_only_numbers(self, cells: Sequence[str]) -> bool:
        return any(map(is_number, self._in_numeric_columns(cells))) and not self._has_words(cells)

    def _without_comments(self, rows: list[SheetRow]) -> list[SheetRow]:
        if not any(row.cells[0].startswith("#") for row in rows):
            return rows
        all_marked = all(row.cells[0].startswith("#") for row in rows)
        return [r for r in rows if not (r.has_comment_mark() and self._is_comment(r, all_marked))]

    def _is_comment(self, row: SheetRow, all_marked: bool) -> bool:
        """Tell a comment from a row whose label begins with #."""
        cells = [row.cells[0].lstrip("# "), *row.cells[1:]]
        # Between spaces, the mark is a cell of its own.
        is_apart = not cells[0] and len(cells) > self._width
        cells = cells[is_apart:]
        has_values = any(map(str.strip, cells[1:])) or (self._width == 1 and not self._numeric[0])
        if not any(map(is_number, cells)) and (
            not has_values or len(cells) < self._width or any(cells[self._width :])
        ):
            return True
        if len(cells) < self._width and not all_marked:
            return True
        is_numbered = _NUMBERED.fullmatch(row.cells[0])
        if is_apart or self._numeric[0] or (self._has_words(cells) and not is_numbered):
            self._remark(row, "left out as a comment; if it is data, remove the #")
            return True
        if not (all_marked or is_numbered):
            self._remark(row, "read as data although it begins with #; delete it if it is not")
        return False

    def _is_units(self, row: SheetRow) -> bool:
        if not row.could_be_units():
            return False
        if self._has_words(row.cells):
            return True
        if all(_NO_UNIT.fullmatch(cell.strip()) for cell in row.cells):
            self._remark(row, "left out as a row of units")
            return True
        return False

    def _without_summaries(self, rows: list[SheetRow]) -> tuple[list[SheetRow], int]:
        """Leave out the rows that are the summaries that they name. Give the last one's line."""
        ends = {row.line for row in rows[1:][-_FOOTER_ROWS:] if _named_statistic(row)}
        # A mean that comes first may be the baseline of some scenarios.
        ends |= {row.line for row in rows[:1] if _named_statistic(row) is _TOTALS}
        if not ends:  # Subtotals end in one too, so a long table need not be searched.
            return rows, 0
        kept, last = [], 0
        body: list[SheetRow] = []
        group: list[SheetRow] = []
        for row in rows:
            if functions := _named_statistic(row):
                parts = [group] if functions is _TOTALS else []
                if row.line in ends:
                    parts.append(body or [each for each in rows if not _named_statistic(each)])
                if any(map(is_number, row.cells)) and any(
                    self._summarises(row, part, functions) for part in parts
                ):
                    self._remark(row, f"the {row.filled()[0]!r} row is left out as a summary")
                    group, last = [], row.line
                    continue
            else:
                body.append(row)
                group.append(row)
            kept.append(row)
        return kept, last

    def _is_bare_total(self, row: SheetRow, body: list[SheetRow]) -> bool:
        """Tell whether a row holds the columns' sums, whatever its label."""
        # A sum stands out from its terms, and a look at a few of them spares reading the rest.
        return any(
            _size(cell) > 2 * max(map(_size, _column(body[-10:], column)), default=0) > 0
            and any(_is_statistic(cell, _column(body, column), [sum], mark) for mark in ".,")
            for column, cell in enumerate(row.cells[:_COLUMNS_EXAMINED])
        ) and self._summarises(row, body, _TOTALS)

    def _without_footer(self, rows: list[SheetRow]) -> list[SheetRow]:
        """Leave out the notes and the summaries below the data."""
        end = len(rows)
        while end and (self._could_be_note(rows[end - 1]) or _statistics(rows[end - 1])):
            end -= 1
        body = rows[:end]
        if not body:
            return rows
        return body + [row for row in rows[end:] if not self._is_footer(row, body)]

    def _could_be_note(self, row: SheetRow) -> bool:
        label, *others = row.filled()
        is_alone = self._width > 1 and not others and is_word(label)
        return is_alone and (self._numeric[0] or " " in label)

    def _is_footer(self, row: SheetRow, body: list[SheetRow]) -> bool:
        label = row.filled()[0]
        column = [cell.strip() for cell in row.cells].index(label)
        if _stem(label) in {_stem(cell) for cell in _column(body, column)}:
            return False
        if not (functions := _statistics(row)):
            if len(row.cells) >= self._width:
                self._remark(row, "left out as a note")
            return True
        if self._has_words(row.cells) or self._summarises(row, body, functions):
            self._remark(row, f"the {label!r} row is left out as a summary")
            return True
        if len(body) > 2:
            self._remark(
                row,
                f"the {label!r} row is read as data, as its numbers do not summarise those above; "
                "delete it if it is not data",
            )
        return False

    def _summarises(
        self, row: SheetRow, body: list[SheetRow], functions: Sequence[_Statistic]
    ) -> bool:
        """Tell whether most of the row's numbers are what its label says, or it has none."""
        matches = [
            any(_is_statistic(cell, _column(body, column), functions, mark) for mark in ".,")
            for column, cell in enumerate(row.cells)
            if is_number(cell)
        ]
        return not matches or 2 * sum(matches) > len(matches)


def _column(rows: list[SheetRow], position: int) -> list[str]:
    return [row.cells[position] for row in rows if position < len(row.cells)]


def _size(cell: str) -> float:
    """Return the magnitude of a cell's number, or 0 if it has none."""
    value = read_number(cell, ".") or read_number(cell, ",") or 0.0
    return abs(value) if math.isfinite(value) else 0.0


def _stem(label: str) -> str:
    """Return what "plot 7" and "plot 12" have in common."""
    return re.sub(r"\d+", "0", label.strip())


def _statistics(row: SheetRow) -> tuple[_Statistic, ...]:
    """Return the statistics that the row's label may stand for."""
    return _statistics_called(fold(row.filled()[0]).removesuffix(":"))


def _named_statistic(row: SheetRow) -> tuple[_Statistic, ...]:
    """Do the same for a label that only mentions one, such as "North total" or "Avg."."""
    found = _NAMES_A_SUMMARY.search(fold(row.filled()[0]))
    return _statistics_called(found[0]) if found else ()


def _statistics_called(name: str) -> tuple[_Statistic, ...]:
    return next((found for words, found in _SUMMARIES.items() if re.fullmatch(words, name)), ())


def _is_statistic(cell: str, above: list[str], functions: Sequence[_Statistic], mark: str) -> bool:
    stated = read_number(cell, mark)
    values = [
        x for each in above if (x := read_number(each, mark)) is not None and math.isfinite(x)
    ]
    if stated is None or len(values) < 2:
        return False
    # It may be rounded to the decimals that it shows, or have been computed before rounding.
    decimals = re.search(rf"[{mark}](\d+)\s*$", cell)
    slack = 0.5 * 10.0 ** -len(decimals[1]) if decimals and not isinstance(cell, ExactNumber) else 0
    return any(math.isclose(f(values), stated, rel_tol=0.005, abs_tol=slack) for f in functions)
