"""A vine as the JSON data that pyvinecopulib writes."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any

from dgsi._base.checks import blaming, listing, require_package, unknown
from dgsi._base.text import read_text

_NO_VINE = "does not hold a vine or a pair copula as the JSON that pyvinecopulib's to_file() writes"


def describe(vine: object) -> dict[str, Any]:
    """Return the JSON data of a ``Vinecop``, a ``Bicop`` or a file, as that of a ``Vinecop``."""
    library = require_package("pyvinecopulib", "vine")
    if isinstance(vine, str | os.PathLike):
        path = Path(vine).expanduser()
        if not path.is_file():
            raise ValueError(f"vine: there is no file {str(path)!r}")
        with blaming(f"{path} {_NO_VINE}"):
            vine = _parsed(json.loads(read_text(path)))
    elif isinstance(vine, dict):
        with blaming(f"the dict {_NO_VINE}"):
            parsed = _parsed(vine)
        # A saved design must get its very data back, which the library might round.
        if isinstance(parsed, library.Vinecop):
            return vine
        vine = parsed
    if isinstance(vine, library.Bicop):
        pair = json.loads(vine.to_json()) | {"vt": ["c", "c"]}
        vine = library.Vinecop.from_structure(
            structure=library.DVineStructure([1, 2]),
            pair_copulas=[[library.Bicop.from_json(json.dumps(pair))]],
        )
    if not isinstance(vine, library.Vinecop):
        raise TypeError(
            "vine must be a pyvinecopulib.Vinecop, a Bicop or the path of a JSON file, not "
            f"{type(vine).__name__}"
        )
    return dict(json.loads(vine.to_json()))


def as_vinecop(data: dict[str, Any]) -> Any:
    """Return the ``Vinecop`` that `describe` described."""
    return require_package("pyvinecopulib", "vine").Vinecop.from_json(json.dumps(data))


def _parsed(data: Any) -> object:
    """Check the data first: the library takes a tree that it does not find for independence."""
    if not isinstance(data, dict) or not {"structure", "pair copulas"} & set(data):
        return _pair(data)
    structure, trees = _fields(data, "structure", "pair copulas")
    order, array = _fields(structure, "order", "array")
    levels = len(_fields(array, "data")[0] or ())
    for level, tree in enumerate(_numbered(trees, "tree", min(len(trees or ()), levels))):
        with blaming(f"tree{level}"):
            for edge, pair in enumerate(_numbered(tree, "pc", len(order) - 1 - level)):
                with blaming(f"pc{edge}"):
                    _pair(pair)
    return _built("Vinecop", data)


def _pair(data: Any) -> object:
    """Check the data first: the library reads as many parameters as their shape says."""
    library = require_package("pyvinecopulib", "vine")
    family, parameters, _ = _fields(data, "fam", "par", "rot")
    values, shape = _fields(parameters, "data", "shape")
    count = len(values or ())
    if count != math.prod(shape):
        raise ValueError(f"'par' has {count} numbers in 'data', but its 'shape' is {shape}")
    if not count and family != "Independence":
        raise ValueError(f"'par' has no numbers, but the family {family!r} needs some")
    try:
        return _built("Bicop", data)
    except ValueError:
        known = [json.loads(library.Bicop(each).to_json())["fam"] for each in library.families.all]
        if family not in known:
            raise ValueError(unknown("family", family, known)) from None
        raise


def _built(kind: str, data: dict[str, Any]) -> object:
    try:
        return getattr(require_package("pyvinecopulib", "vine"), kind).from_json(json.dumps(data))
    except (RuntimeError, IndexError) as error:
        raise ValueError(" ".join(str(error).split())) from None


def _fields(data: Any, *keys: str) -> list[Any]:
    if not isinstance(data, dict):
        raise TypeError(f"expected the keys {listing(keys)}, not {data!r:.80}")
    if missing := [key for key in keys if key not in data]:
        raise ValueError(f"the key {missing[0]!r} is missing; there are only {list(data)}")
    return [data[key] for key in keys]


def _numbered(data: Any, stem: str, count: int) -> list[Any]:
    """Return the entries of `data`, which must be numbered from 0."""
    keys = [f"{stem}{number}" for number in range(count)]
    entries = _fields(data or {}, *keys)
    if unused := [key for key in data or () if key not in keys]:
        raise ValueError(f"the vine's 'structure' has no place for {listing(unused)}")
    return entries
