"""Trials of a member's function when its block is built."""

from __future__ import annotations

import numpy as np

from dgsi._base.checks import Array, warn
from dgsi._inputs.conditional.laws import LOG_DENSITY_LIMIT
from dgsi._inputs.conditional.member import Columns, StatedMember


def checked_draws(member: StatedMember, probes: Columns, levels: Array) -> Array:
    """Return a member's draws beside `probes`, those of the earlier ones, if its law is sound."""
    values = member.quantile(probes, levels)
    member.require_finite(probes, values)
    if not member.parents:
        return values

    rows = slice(None, 40, 3)
    few = member.quantile({j: column[rows] for j, column in probes.items()}, levels[rows])
    if not np.allclose(few, values[rows], rtol=1e-7, atol=1e-9 * np.ptp(values)):
        raise ValueError(
            f"the function of {member.name!r} gave two laws for one row. It must depend on that "
            "row alone: not on random numbers, nor on the other rows, as a mean over an array does"
        )
    is_spread = len(np.unique(values)) > len(values) / 2
    is_fixed = is_spread and np.array_equal(values, member.quantile(probes, 1 - levels))
    if is_fixed or _has_moving_atoms(member, probes, values):
        raise ValueError(
            f"{member.name!r} has no randomness of its own, or only chooses among functions of "
            "continuous members, so Bayes' rule cannot go back from it. Compute it in the model, "
            "and make any such choice a member"
        )
    for j, parent in member.parents.items():
        if len(parent.labels) > 1 and np.ptp(probes[j]) > 0:
            swapped = {**probes, j: np.roll(probes[j], 7)}
            if np.array_equal(values, member.quantile(swapped, levels)):
                warn(
                    f"the law of {member.name!r} is the same whatever {parent.name!r} is. Its "
                    f"function receives the labels {parent.labels} as text: check their spelling"
                )
    return values


def _has_moving_atoms(member: StatedMember, probes: Columns, values: Array) -> bool:
    """Tell whether values with a probability lose it when the continuous parents barely move."""
    nudged = {
        j: probes[j] if parent.is_discrete else _nudged(probes[j])
        for j, parent in member.parents.items()
    }
    is_atom = member.laws(probes).log_likelihood(values) > LOG_DENSITY_LIMIT
    # A row or two may lie on a threshold.
    return int(np.count_nonzero(is_atom & ~member.laws(nudged).allows(values))) > 2


def _nudged(column: Array) -> Array:
    """Move each value inwards by a hair, but for one that repeats, such as zero rainfall."""
    _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
    step = 1e-9 * np.minimum(np.abs(column), np.ptp(column)) * np.sign(np.median(column) - column)
    return np.where(counts[places] > 1, column, column + step)
