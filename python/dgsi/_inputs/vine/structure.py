"""A vine's edges, the orders that they allow, and its Rosenblatt transform in those orders."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from dgsi._base.checks import Array, require_package
from dgsi._inputs.vine.description import as_vinecop

Members = frozenset[int]


class Edge(NamedTuple):
    """How a member is tied to `partner`, given the rest of some set. No copula is independence."""

    partner: int
    copula: Any
    is_first: bool

    def apply(self, function: str, own: Array, other: Array) -> Array:
        """Evaluate ``"hfunc"`` or ``"hinv"`` of the member, given its partner."""
        if self.copula is None:
            return own
        side, pair = ("2", [own, other]) if self.is_first else ("1", [other, own])
        # The library rounds the rows differently that do not fill a vector register.
        padded = np.full((len(own) + -len(own) % 16, 2), 0.5, order="F")
        padded[: len(own), 0], padded[: len(own), 1] = pair
        return np.asarray(getattr(self.copula, function + side)(padded))[: len(own)]


class Structure:
    """The edges of a vine, by the conditional law that each gives: a member, and those given."""

    def __init__(self, data: dict[str, Any]) -> None:
        library = require_package("pyvinecopulib", "vine")
        vine = as_vinecop(data)
        self.size = size = int(vine.dim)
        self.edges: dict[tuple[int, Members], Edge] = {}
        matrix = np.asarray(vine.matrix, dtype=int) - 1
        for tree in range(vine.trunc_lvl):
            for column in range(size - 1 - tree):
                # As in the library's own draws, atoms are left to the margins.
                copula = vine.get_pair_copula(tree, column).with_var_types(["c", "c"])
                self._add(
                    int(matrix[size - 1 - column, column]),
                    int(matrix[tree, column]),
                    frozenset(matrix[:tree, column].tolist()),
                    None if copula.family == library.families.indep else copula,
                )
        for tree in range(vine.trunc_lvl, size - 1):
            self._add_independent_tree(tree)

    def _add(self, first: int, second: int, given: Members, copula: Any) -> None:
        self.edges[first, given | {second}] = Edge(second, copula, True)
        self.edges[second, given | {first}] = Edge(first, copula, False)

    def _add_independent_tree(self, tree: int) -> None:
        """Continue a truncated vine, by chaining the edges that meet at each node."""
        meeting: dict[Members, list[int]] = defaultdict(list)
        for member, given in self.edges:
            if len(given) == tree:
                meeting[given].append(member)
        for given, members in (meeting or {frozenset(): list(range(self.size))}).items():
            for first, second in itertools.pairwise(sorted(members)):
                self._add(first, second, given, None)

    def allows(self, member: int, given: Iterable[int]) -> bool:
        """Whether pair copulas alone give the law of `member` given exactly these others."""
        known = frozenset(given)
        return not known or (member, known) in self.edges

    def order(self, subset: list[int], late: Members) -> list[int]:
        """Return an order that `subset` leads, with the fewest steps that the vine does not allow.

        Where there is a choice, one of `late` ends the lead.
        """
        wanted = frozenset(subset)
        unions = {given | {member} for member, given in self.edges}
        if len(wanted) > 1 and wanted not in unions:
            least = min(
                (each for each in unions if wanted < each), key=lambda s: (len(s), sorted(s))
            )
            members = [*subset, *sorted(least - wanted)]
        else:
            members = []
            while wanted:
                ends = [m for m in wanted if self.allows(m, wanted - {m})]
                members.insert(0, max(ends, key=lambda m: (m in late, m)))
                wanted -= {members[0]}
        while len(members) < self.size:
            rest = (m for m in range(self.size) if m not in members)
            members.append(next(m for m in rest if self.allows(m, members)))
        return members


class Recursion:
    """The conditional distribution functions of some rows, each computed once."""

    def __init__(self, structure: Structure, latent: Array) -> None:
        self._edges, self._latent = structure.edges, latent
        self._known: dict[tuple[int, Members], Array] = {}

    def level(self, member: int, given: Iterable[int], at: Array | None = None) -> Array:
        """Return a member's conditional probability: at its own uniform, or else `at` another."""
        known = frozenset(given)
        if not known:
            return self._latent[:, member] if at is None else at
        if at is None and (member, known) in self._known:
            return self._known[member, known]
        edge = self._edges[member, known]
        fewer = known - {edge.partner}
        level = edge.apply("hfunc", self.level(member, fewer, at), self._partner(edge, fewer))
        if at is None:
            self._known[member, known] = level
        return level

    def quantile(self, member: int, given: Iterable[int], level: Array) -> Array:
        """Return the member's uniform at a conditional probability."""
        known = frozenset(given)
        while known:
            edge = self._edges[member, known]
            known -= {edge.partner}
            level = edge.apply("hinv", level, self._partner(edge, known))
        return level

    def _partner(self, edge: Edge, given: Members) -> Array:
        # Independence needs no partner, which spares a truncated vine most of its work.
        return np.empty(0) if edge.copula is None else self.level(edge.partner, given)
