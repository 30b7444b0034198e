"""The outputs in what a program has printed."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[edED][+-]?\d+)?|(?i:nan?|inf(?:inity)?))")
# Microsoft's C writes -nan(ind) or 1.#INF00, and Fortran fills a field that overflows with stars.
_NO_NUMBER = re.compile(r"(?i:nan\(\w*\)|1\.#(?:inf|ind|[qs]nan)(?:0+(?:e\+0+)?)?)")
_STARS = re.compile(r"\*{3,}")
# Fortran leaves out the E of an exponent that has three digits.
_BARE_EXPONENT = re.compile(r"(?<=\.\d{3})(\d*)(?=[+-][123]\d\d\b)")
_NAMED = re.compile(r"([^\W\d][^=:]*?)\s*[=:]\s*(.+)")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?")
_R_INDEX = re.compile(r"\[\d+\]\s")


def read_printed(text: str, names: Sequence[str], has_grid: bool) -> Any:
    """Return a run's outputs, as a model would. Raise ValueError if there are none.

    They are JSON, or ``name = value`` lines, or the last lines that hold only numbers. Other lines
    are ignored. `names` are the outputs, if the user has named them.
    """
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    for candidate in (text, *lines[-1:]):
        if (data := _json(candidate)) is not None:
            return _chosen(data, names) if isinstance(data, dict) else data

    named: dict[str, Any] = {}
    block: list[list[float]] = []
    block_end = named_end = -2
    header: list[str] = []
    unread: dict[str, int] = {}
    for number, line in enumerate(lines):
        if block_end != number - 1:
            above = _header(lines[number - 1], line, names) if number else []
        if (row := _numbers(line, above or names)) is not None:
            block, header = (block if block_end == number - 1 else []), above
            block.append(row)
            block_end = number
        elif pairs := _pairs(line):
            unread |= {name: number for name, value in pairs.items() if value is None}
            for name in (name for name, value in pairs.items() if value is not None):
                named[name], named_end = pairs[name], number
                unread.pop(name, None)

    # The outputs' names decide between the two forms, and else the one that comes last.
    is_named = set(names) & set(named) or (named_end > block_end and not (names and block))
    for name, number in unread.items():
        # An earlier number must not take the place of the one that cannot be read.
        if name in (names or (named if is_named else ())) and (is_named or number > block_end):
            raise ValueError(f"the line {lines[number]!r:.100} gives no plain number for {name!r}")
    if is_named:
        return _chosen(named, names)
    if not block:
        raise ValueError("there is no number on a line of its own, nor any line `name = number`")
    if all(len(row) == len(header) for row in block):
        # Without a grid, the rows are a history, and the last one is the result.
        columns = [column if has_grid else column[-1] for column in zip(*block, strict=True)]
        return _chosen(dict(zip(header, columns, strict=True)), names)
    if has_grid and len(block) > 1 and len({*map(len, block)}) == 1 and len(block[0]) > 1:
        return block
    if not has_grid and len(block[-1]) == len(names):
        block = block[-1:]
    values = [value for row in block for value in row]
    return values[0] if len(values) == 1 else values


def _header(line: str, below: str, names: Sequence[str]) -> list[str]:
    """Return the names of the columns, if `line` is a table's header."""
    if separator := next((mark for mark in "\t;," if mark in line and mark in below), None):
        return [cell.strip(" \"'#") for cell in line.split(separator)]
    words = line.lstrip("#").split()
    return words if names and set(names) <= set(words) else []


def _chosen(named: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    if missing := [name for name in names if name not in named]:
        raise ValueError(f"there is no output {missing[0]!r}, only {list(named)}")
    chosen = {name: named[name] for name in names} or {
        name: value for name, value in named.items() if not isinstance(value, str | dict)
    }
    if not chosen:
        raise ValueError("it holds no number")
    return {name: float("nan") if value is None else value for name, value in chosen.items()}


def _json(text: str) -> Any:
    try:
        return json.loads(text) if text.lstrip().startswith(("{", "[")) else None
    except ValueError:
        return None


def _pairs(line: str) -> dict[str, Any]:
    """Read ``a = 1``, ``a: 1 2 3``, ``a = 1 m`` or ``a=1, b=2``. Other values are None."""
    pairs: dict[str, Any] = {}
    for part in re.split(r"(?<=[\d.])(?:[,;]\s*|\s+)(?=[^\W\d]\w*\s*[=:])", line):
        if found := _NAMED.fullmatch(part):
            value, *unit = found[2].split()
            has_unit = len(unit) == 1 and not _NUMBER.match(unit[0])
            if values := _numbers(value if has_unit else found[2], [found[1]]):
                pairs[found[1]] = values[0] if len(values) == 1 else values
            elif "=" in part[: found.start(2)] or not value[0].isalpha():
                # After a colon, words are a remark, as in "stress: converged".
                pairs[found[1]] = None
    return pairs


def _numbers(line: str, names: Sequence[str]) -> list[float] | None:
    """Read a line that holds only numbers."""
    line = _NO_NUMBER.sub("nan", _R_INDEX.sub("", line, count=1)).strip("[]() ")
    line = _BARE_EXPONENT.sub(r"\1e", line)
    if not (line.startswith("*") and line.endswith("*")):  # That would be a banner.
        line = _STARS.sub(" nan ", line)
    cells = [cell for cell in re.split(r"[;\s]+", line) if cell]
    has_decimal_commas = "." not in line and any(map(_DECIMAL_COMMA.fullmatch, cells))
    if has_decimal_commas and len(cells) == 1 and len(names) != 1:
        if not names:
            raise ValueError(
                f"{line!r} may be one number or two; name the outputs with the option `outputs`"
            )
        has_decimal_commas = False
    if has_decimal_commas:
        cells = [cell.replace(",", ".") for cell in cells]
    else:
        cells = [part for cell in cells for part in cell.split(",") if part]
    if not cells or not all(map(_NUMBER.fullmatch, cells)):
        return None
    # Fortran writes 1.5D+03, and R writes NA.
    return [float("nan" if c.upper() == "NA" else c.lower().replace("d", "e")) for c in cells]
