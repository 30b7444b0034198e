"""The block itself. Its latent coordinates are the copula's uniforms."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from dgsi import _core
from dgsi._base.checks import Array, blaming, listing
from dgsi._inputs.block import Draw, Keys, PythonBlock
from dgsi._inputs.copula import MarginBlock
from dgsi._inputs.learnt.drawn import DrawnQuantiles
from dgsi._inputs.probes import inside, probe_points
from dgsi._inputs.registry import Declarations
from dgsi._inputs.vine.description import as_vinecop, describe
from dgsi._inputs.vine.structure import Recursion, Structure

DRAWS, STEPS = 2**17, 4000


class Vine(MarginBlock, PythonBlock, type_name="vine"):
    """Margins joined by a vine copula, or by any one pair copula of pyvinecopulib.

    Each single input is studied in an order that the vine's structure allows, which is exact. A
    larger subset may lead no such order: the missing quantiles are then learnt from draws, as
    `dgsi.plan` shows. It needs the extra ``vine``.

    Parameters
    ----------
    margins : dict
        The members' names and distributions, in the order of the vine's variables.
    vine : pyvinecopulib.Vinecop, pyvinecopulib.Bicop or path
        The copula, or the JSON file that its ``to_file`` wrote.

    Examples
    --------
    >>> import numpy as np
    >>> import pyvinecopulib as pv
    >>> pair = pv.Bicop(family=pv.families.clayton, rotation=90, parameters=np.array([[3.0]]))
    >>> unit = dgsi.marginal("uniform", low=0, high=1)
    >>> dgsi.Vine({"supply": unit, "price": unit}, pair)
    Vine(supply, price)
    """

    _toml_keys = (["inputs", "file"], [])

    def __init__(self, margins: Mapping[str, object], vine: object) -> None:
        super().__init__(margins)
        self._vine = describe(vine)
        if self._structure.size != len(self.names):
            raise ValueError(
                f"the vine has {self._structure.size} variables, but there are {len(self.names)} "
                f"margins ({listing(self.names)}). Give one for each, in the vine's order"
            )
        natives = (margin._native for margin in self.margins.values())
        self._discrete = frozenset(
            j for j, margin in enumerate(natives) if margin.is_discrete or margin.is_constant
        )

    @classmethod
    def _from_toml(cls, table: dict[str, Any], declared: Declarations) -> Vine:
        return cls(declared.take_margins(table["inputs"]), declared.path("file", table["file"]))

    @property
    def vine(self) -> Any:
        """The copula, as a ``pyvinecopulib.Vinecop``."""
        return as_vinecop(self._vine)

    def _parameters(self) -> dict[str, Any]:
        return {"vine": self._vine}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_structure"}

    @cached_property
    def _structure(self) -> Structure:
        return Structure(self._vine)

    def _margin(self, member: int) -> _core.Margin:
        return self.margins[self.names[member]]._native

    def _latent_size(self) -> int:
        return len(self.names)

    def _order(self, subset: list[int]) -> _core.Order:
        return _core.Order(self._structure.order(subset, self._discrete), len(subset))

    def _discrete_lead(self, order: _core.Order) -> list[int]:
        """List the leading members whose positions in their cells the rest depend on."""
        lead = order.members[: order.lead] if order.lead < len(self.names) else []
        return [member for member in lead if member in self._discrete]

    def _has_exact_position(self, order: _core.Order) -> bool:
        """Whether one discrete member has an exact law given the lead's other members."""
        discrete = self._discrete_lead(order)
        others = set(order.members[: order.lead]) - set(discrete)
        return len(discrete) == 1 and self._structure.allows(discrete[0], others)

    def _learnt(self, order: _core.Order) -> list[str]:
        members = order.members
        placed = [] if self._has_exact_position(order) else self._discrete_lead(order)
        return [
            self.names[member]
            for step, member in enumerate(members)
            if member in placed or not self._structure.allows(member, members[:step])
        ]

    def _base_runs(self, order: _core.Order) -> _core.BaseRuns:
        if not self._learnt(order):
            return _core.BaseRuns.shared
        return _core.BaseRuns.per_subset if self._discrete_lead(order) else _core.BaseRuns.per_order

    def _draw(self, order: _core.Order, uniforms: Array, keys: Keys) -> tuple[Array, Array]:
        latent, values = np.empty_like(uniforms), np.empty_like(uniforms)
        self._fill(order.members, range(order.lead), uniforms, latent, values)
        return self._finish(order, self._keyed(order, uniforms, keys), latent, values)

    def _exchange(self, order: _core.Order, host: Draw, donor: Draw) -> Array:
        if self._learnt(order):
            levels = self._keyed(order, host.uniforms, host.keys)
        else:
            levels = self._levels(order, host)
        return self._finish(order, levels, donor.latent.copy("F"), donor.values.copy("F"))[1]

    def _draw_given(self, order: _core.Order, uniforms: Array, keys: Keys, values: Array) -> Array:
        if not order.lead and not (uniforms == 0.5).all():
            order = self._order([])  # Any order gives the law, and only medians depend on it.
        latent = np.empty_like(values)
        for member in order.members[: order.lead]:
            with blaming(f"input {self.names[member]!r}"):
                _core.require_possible(self._margin(member), values[:, member])
            latent[:, member] = inside(self._cell(member, values[:, member])[1])
        return self._finish(order, uniforms, latent, values)[1]

    def _keyed(self, order: _core.Order, uniforms: Array, keys: Keys) -> Array:
        """Take discrete leaders' positions from the keys: they are no part of the lead."""
        levels = uniforms.copy(order="F")
        for member in self._discrete_lead(order):
            levels[:, member] = _core.keyed_uniforms(keys, member)
        return levels

    def _levels(self, order: _core.Order, draw: Draw) -> Array:
        """Return the levels from which `_finish` makes `draw`, in an exact order."""
        recursion, levels = Recursion(self._structure, draw.latent), np.empty_like(draw.latent)
        for step in range(order.lead, len(self.names)):
            member = order.members[step]
            levels[:, member] = recursion.level(member, order.members[:step])
        for member in self._discrete_lead(order):
            others = set(order.members[: order.lead]) - {member}
            cell = self._cell(member, draw.values[:, member])
            low, high = (recursion.level(member, others, end) for end in cell)
            position = _position(recursion.level(member, others), low, high)
            # A margin with atoms may have a continuous part, whose values have no position.
            levels[:, member] = np.where(high > low, position, _core.keyed_uniforms(draw.keys, 0))
        return levels

    def _finish(
        self, order: _core.Order, levels: Array, latent: Array, values: Array
    ) -> tuple[Array, Array]:
        """Draw the rest given the lead's values. A discrete leader's level is its position."""
        discrete = self._discrete_lead(order)
        placed = [member for member in order.members[: order.lead] if member not in discrete]
        for step, member in enumerate(discrete):
            low, high = self._cell(member, values[:, member])
            if self._has_exact_position(order):
                recursion = Recursion(self._structure, latent)
                start, end = (recursion.level(member, placed, each) for each in (low, high))
                found = recursion.quantile(
                    member, placed, start + levels[:, member] * (end - start)
                )
            else:
                given = self._quantiles.features(latent, placed)
                for other in discrete[step:]:
                    column = self._value_column(other)
                    given[column] = self._quantiles.scales[column].features(values[:, other])
                column = self._value_column(member) + 1
                position = self._quantiles.quantile(column, given, levels[:, member])[0]
                found = low + position * (high - low)
            latent[:, member] = inside(np.clip(found, low, high))
            placed.append(member)
        self._fill(order.members, range(order.lead, len(self.names)), levels, latent, values)
        return latent, values

    def _fill(
        self, members: list[int], steps: range, levels: Array, latent: Array, values: Array
    ) -> None:
        recursion = Recursion(self._structure, latent)
        for step in steps:
            member, before = members[step], members[:step]
            if self._structure.allows(member, before):
                latent[:, member] = inside(recursion.quantile(member, before, levels[:, member]))
            else:
                self._quantiles.fill(latent, levels, before, [member])
            values[:, member] = self._margin(member).from_uniforms(latent[:, member])

    def _cell(self, member: int, values: Array) -> tuple[Array, Array]:
        """Return the probabilities below some values, and up to them."""
        probability = self._margin(member).probability
        below = np.nextafter(values, -np.inf)
        return probability(_core.Tail.lower, below), probability(_core.Tail.lower, values)

    def _value_column(self, member: int) -> int:
        return len(self.names) + 2 * sorted(self._discrete).index(member)

    @cached_property
    def _quantiles(self) -> DrawnQuantiles:
        """What is learnt from the uniforms, and from each discrete member's value and position."""
        uniforms, keys = probe_points(DRAWS, len(self.names))
        latent, values = self._draw(self._order([]), uniforms, keys)
        columns = list(latent.T)
        for member in sorted(self._discrete):
            low, high = self._cell(member, values[:, member])
            columns += [values[:, member], _position(latent[:, member], low, high)]
        return DrawnQuantiles(np.array(columns).T, 0, STEPS)


def _position(point: Array, low: Array, high: Array) -> Array:
    return np.clip((point - low) / np.maximum(high - low, 1e-300), 0, 1)
