"""A block given by a function that draws from it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dgsi import _core
from dgsi._base.checks import Array, Seed, check_count, listing, seed_of, warn
from dgsi._base.tables.table import match_name
from dgsi._inputs.block import Draw, Keys, PythonBlock
from dgsi._inputs.learnt.drawn import DrawnQuantiles
from dgsi._inputs.probes import digest
from dgsi._inputs.registry import Declarations
from dgsi._inputs.user_functions import require_callable

FEWEST_DRAWS, MOST_DRAWS = 2**10, 2**24
MOST_LABELS = 32
ROWS_A_STEP = 256
FEWEST_STEPS, MOST_STEPS = 500, 8192


class Sampled(PythonBlock, type_name="sampled"):
    """Any law that can be drawn from, such as a posterior or a weather generator.

    The draws are made when the block is built. The conditional quantiles are learnt from them when
    an analysis first needs them, which takes seconds.

    Parameters
    ----------
    names : sequence of str
        The members.
    draw : callable
        ``draw(n, rng)`` gets a NumPy ``Generator`` and returns an array of shape
        ``(n, len(names))``, or a frame or dict with a column for each name. A column of text
        makes a member with labels, whose positions follow Python's ``sorted``.
    rng : int or numpy.random.Generator, default 0
        Seeds the draws.
    draws : int, optional
        How many rows to learn from: by default 2^21 for up to three members, and 2^19 for more.
        The error that this leaves in an index is about ``3 / sqrt(draws)``.

    Examples
    --------
    >>> def draw(n, rng):
    ...     rain = rng.gamma(2, size=n)
    ...     return {"rain": rain, "flow": rain * rng.lognormal(0, 0.3, n)}
    >>> dgsi.Sampled(["rain", "flow"], draw)
    Sampled(rain, flow)
    """

    _toml_keys = (["inputs", "draw"], ["seed", "draws"])
    _holds_functions = True

    def __init__(
        self,
        names: Iterable[str],
        draw: Callable[[int, np.random.Generator], object],
        rng: Seed = 0,
        *,
        draws: int | None = None,
    ) -> None:
        super().__init__(names)
        require_callable("draw", draw)
        default = 2**21 if len(self.names) <= 3 else 2**19
        count = default if draws is None else check_count("draws", draws, FEWEST_DRAWS, MOST_DRAWS)
        self._seed = seed_of(rng)

        # A small trial finds faults at once. Its size tells a transposed array from a right one.
        trial = len(self.names) + 7
        first, again = (self._call(draw, trial) for _ in range(2))
        if not all(map(np.array_equal, first, again)):
            warn(
                "draw gave other rows for the same seed, so results will vary from run to run and "
                "a study cannot be resumed. Take all random numbers from its argument rng, or seed "
                "another library with int(rng.integers(2**31))"
            )

        # The function is not kept, so the block reaches workers whatever that holds.
        self._draws = np.empty((count, len(self.names)), order="F")
        self._known_labels: dict[str, tuple[str, ...]] = {}
        # The rows may come sorted, or from a Markov chain.
        shuffle = np.random.default_rng(self._seed).permutation(count)
        for j, column in enumerate(self._call(draw, count)):
            self._draws[:, j] = self._coded(self.names[j], column)[shuffle]

    @classmethod
    def _from_toml(cls, table: dict[str, Any], declared: Declarations) -> Sampled:
        draw = declared.function("draw", table["draw"])
        return cls(table["inputs"], draw, table.get("seed", 0), draws=table.get("draws"))

    def _call(self, draw: Callable[..., object], rows: int) -> list[NDArray[Any]]:
        try:
            returned = draw(rows, np.random.default_rng(self._seed))
        except Exception as error:
            raise ValueError(
                f"draw(n, rng) of {listing(self.names)} raised {type(error).__name__}: {error}"
            ) from error
        columns = _columns_of(returned, self.names, rows)
        return [_checked(*each, rows) for each in zip(self.names, columns, strict=True)]

    def _coded(self, name: str, column: NDArray[Any]) -> Array:
        if column.dtype.kind == "f":
            return column
        cells = column.tolist()
        labels = self._known_labels[name] = tuple(sorted(set(cells)))
        if len(labels) > MOST_LABELS:
            raise ValueError(
                f"draw gave {name!r} {len(labels):,} labels, and the limit is {MOST_LABELS}. "
                "Merge the rare ones; or if they are numbers, return them as numbers"
            )
        codes = {label: code for code, label in enumerate(labels)}
        return np.fromiter(map(codes.__getitem__, cells), float, len(cells))

    def _spec(self) -> dict[str, Any]:
        rows = np.vstack([self._draws[:64], self._draws.mean(axis=0)])
        return {
            "type": "sampled",
            "draws": len(self._draws),
            "seed": self._seed,
            "rows": digest(rows),
        }

    def _labels(self, name: str) -> tuple[str, ...]:
        return self._known_labels.get(name, ())

    def _learnt(self, order: _core.Order) -> list[str]:
        return [self.names[member] for member in order.members]

    @cached_property
    def _quantiles(self) -> DrawnQuantiles:
        # Training goes through the draws twice, or through very many once.
        batches = len(self._draws) // ROWS_A_STEP
        steps = max(min(2 * batches, MOST_STEPS), batches, FEWEST_STEPS)
        return DrawnQuantiles(self._draws, self._seed, steps)

    def _draw(self, order: _core.Order, uniforms: Array, keys: Keys) -> tuple[None, Array]:
        return None, self._quantiles.fill(np.empty_like(uniforms), uniforms, [], order.members)

    def _exchange(self, order: _core.Order, host: Draw, donor: Draw) -> Array:
        lead, rest = order.members[: order.lead], order.members[order.lead :]
        return self._quantiles.fill(donor.values.copy(order="F"), host.uniforms, lead, rest)

    def _draw_given(self, order: _core.Order, uniforms: Array, keys: Keys, values: Array) -> Array:
        lead, rest = order.members[: order.lead], order.members[order.lead :]
        if not lead:
            return self._draws[(uniforms[:, 0] * len(self._draws)).astype(np.intp)]
        for member in lead:
            self._quantiles.scales[member].require_near(self.names[member], values[:, member])
        return self._quantiles.fill(values, uniforms, lead, rest)


def _columns_of(returned: Any, names: tuple[str, ...], rows: int) -> list[Any]:
    keys = getattr(returned, "columns", returned if isinstance(returned, dict) else ())
    found = [match_name(name, (key for key in keys if isinstance(key, str))) for name in names]
    # A frame whose columns are not named like any member is taken in order.
    if isinstance(returned, dict) or any(found):
        pairs = zip(names, found, strict=True)
        if missing := [n for n, key in pairs if not key or (key != n and found.count(key) > 1)]:
            raise ValueError(f"draw returned no column {listing(missing)}, only {listing(keys)}")
        return [returned[key] for key in found]
    try:
        table = np.asarray(returned)
    except ValueError:
        table = np.empty(0)
    if table.shape == (rows,) and len(names) == 1:
        return [table]
    if table.shape != (rows, len(names)):
        received = f"shape {table.shape}" if table.size > 1 else f"{returned!r:.80}"
        hint = ". Transpose it" if table.shape == (len(names), rows) else ""
        raise ValueError(
            f"draw({rows}, rng) must return shape {(rows, len(names))}, with a column for each of "
            f"{listing(names)}, but returned {received}{hint}"
        )
    return list(table.T)


def _checked(name: str, returned: object, rows: int) -> NDArray[Any]:
    """Return a column as finite floats, or as text."""
    column = np.asarray(returned)
    if column.shape != (rows,):
        raise ValueError(
            f"draw({rows}, rng) must return {rows} values of {name!r}, not shape {column.shape}"
        )
    if column.dtype.kind in "cmM":
        raise TypeError(f"draw must return real numbers or labels for {name!r}, not {column.dtype}")
    try:
        # Stacking numbers beside labels turns them all into text.
        numbers = column.astype(float)
    except (TypeError, ValueError):
        for cell in set(column.tolist()) if column.dtype.kind != "U" else ():
            if not isinstance(cell, str):
                raise TypeError(
                    f"draw must return all numbers or all labels for {name!r}, but one is {cell!r}"
                ) from None
        return column
    if faults := np.count_nonzero(~np.isfinite(numbers)):
        raise ValueError(
            f"draw returned NaN or infinity for {name!r} in {faults:,} of {rows:,} rows. "
            "Draw those rows again inside it"
        )
    return numbers
