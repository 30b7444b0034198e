"""What a result knows of the analysis that made it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from dgsi._base.version import VERSION
from dgsi._design.subsets import Columns, Subsets
from dgsi._models.field import Field


def cost_of_runs(n_runs: int, n: int, sampler: str, seed: int) -> str:
    """Say what the numbers of a design of base rows rest on."""
    points = "Sobol'" if sampler == "sobol" else "random"
    return f"{n_runs:,} model runs (n = {n}, {points} points, seed {seed})"


class EmulatorSummary(NamedTuple):
    """How well an emulator of the model did.

    Attributes
    ----------
    name : str
        The kind of emulator.
    q2 : float
        The share of the variance that it predicts on rows that it was not fitted to.
    gain : float or None
        How many times smaller it made the standard errors of an analysis of a model.
    """

    name: str
    q2: float
    gain: float | None


@dataclass(frozen=True)
class Provenance:
    """Plain data: enough to label the indices and to repeat the run."""

    inputs: dict[str, Any]
    """The law, as `Inputs._spec` describes it."""
    subsets: Subsets
    outputs: tuple[str, ...]
    grid: tuple[float, ...] | None
    effects: str
    """What the design estimates: ``"both"``, ``"total"`` or ``"shapley"``."""
    n: int
    n_runs: int
    sampler: str
    seed: int
    confidence: float
    model: str = ""
    """The model's name."""
    notes: tuple[str, ...] = ()
    """Sentences to print below the table."""
    details: dict[str, Any] = field(default_factory=dict)
    """Further facts as JSON data, such as why the analysis stopped."""
    emulator: EmulatorSummary | None = None
    cost: str = ""
    """What the numbers rest on, in a line."""
    source: str = "model runs"
    """What `n_runs` counts."""
    function: str = "analyze"
    arguments: dict[str, Any] = field(default_factory=dict)
    """With the seed and the confidence, the keywords with which `function` repeats the result."""
    intervals: str = "jackknife"
    """How the groups give standard errors: a name in ``_core.Intervals``."""
    version: str = VERSION
    """The release of dgsi that made the result."""
    output_field: Field | None = None
    """The cells of outputs that are arrays, unless they are plain functions on the grid."""

    @property
    def has_single_runs(self) -> bool:
        """Whether each row is one run. An emulator then stands in for those that failed."""
        return self.n_runs == self.n

    @cached_property
    def cells(self) -> Field:
        """The dimensions of one output in one run, whatever its kind."""
        return self.output_field or Field.along(self.grid)

    @cached_property
    def points(self) -> int:
        """The number of values of one output in one run."""
        return self.cells.size

    @property
    def blocks(self) -> list[Columns]:
        """The inputs of each block that are not fixed."""
        free = {self.subsets.names[column]: column for column in self.subsets.free}
        members = (block["inputs"] for block in self.inputs["blocks"])
        blocks = (sorted(free[name] for name in names if name in free) for names in members)
        return [tuple(block) for block in blocks if block]

    @property
    def is_dependent(self) -> bool:
        """Whether any free input depends on another."""
        return any(len(block) > 1 for block in self.blocks)
