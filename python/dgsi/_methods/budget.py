"""Spending a budget of runs: on an emulator, or on pick-freeze rows if the model resists one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from dgsi._base.checks import Array, listing, warn
from dgsi._base.errors import ModelError
from dgsi._design.points import Points
from dgsi._design.request import Page, Request, Section
from dgsi._design.scheme import Scheme
from dgsi._emulator.choice import MOST_RUNS
from dgsi._emulator.ensemble import Ensemble
from dgsi._estimator.control_variate import has_room
from dgsi._estimator.emulated import learn_model, least_budget, reference_sample
from dgsi._estimator.layout import layout_of
from dgsi._estimator.stopping import missed, reached
from dgsi._methods.failures import FAILED, FailureLog
from dgsi._methods.learnt import learnt_estimates
from dgsi._methods.method import Method
from dgsi._methods.options import Options
from dgsi._methods.pick_freeze import PickFreeze
from dgsi._models.outputs import Outputs
from dgsi._readings.estimates import Estimates
from dgsi._readings.provenance import EmulatorSummary, Provenance

_LEAST_TRUSTED_RUNS = 32  # before a tolerance can count as reached
_DECIDING_RUNS, _LEAST_ROWS = 512, 128
# An emulator that misses a share m of the variance gets indices wrong by about _BIAS * m, and m
# falls slowly where it is large. Pick-freeze rows with it as control variate leave sqrt(m / rows).
_BIAS, _LEARNING_RATE = 0.7, 0.3
_LEAST_ERROR = 1e-4
_POOR_Q2, _HOPELESS_Q2, _FAIR_Q2 = 0.7, 0.2, 0.9
# Errors look like noise if they are this large, and hardly any of them varies between folds.
_NOTABLE_NOISE, _STEADY_SHARE = 0.02, 0.25


class Budget(Method):
    """Asks for space-filling runs, the rows of role ``"a"``, and learns an emulator from them.

    If `adaptive`, it may stop early at the tolerance, or turn to pick-freeze rows, of which those
    runs are part.

    Attributes
    ----------
    emulator : Ensemble or None
        That of the space-filling runs so far.
    """

    def __init__(
        self,
        scheme: Scheme,
        points: Points,
        options: Options,
        outputs: Outputs,
        adaptive: bool = True,
    ) -> None:
        super().__init__(scheme, points, options, outputs)
        self._points, self._budget, self._adaptive = points, scheme.n, adaptive
        if self._budget < (least := least_budget(points.inputs)):
            raise ValueError(
                f"budget={self._budget} is too small to learn a model of "
                f"{len(points.inputs._free)} inputs; the least that would do is {least}"
            )
        self._roles = replace(options, budget=None).labels(points.plan)
        # A plan whose every order starts elsewhere has no use for the space-filling runs.
        self._shares_runs = points.labels[0] in self._roles
        self._log = FailureLog(scheme.subsets.names, True)
        self._values: list[Array] = []
        self._told = 0
        self._stages = self._plan_stages(least)
        self._latest: Estimates | None = None
        self._pick_freeze: PickFreeze | None = None
        self.emulator: Ensemble | None = None

    def ask(self) -> Request | None:
        """Return the runs of the next stage."""
        if self._stages and self._told == self._stages[0]:
            del self._stages[0]
            self._review()
        if self._pick_freeze:
            return self._pick_freeze.ask()
        if not self._stages:
            return None
        return Request.of(Section(self._points, range(self._told, self._stages[0])))

    def tell(self, page: Page) -> None:
        """Keep some runs."""
        if self._pick_freeze:
            self._pick_freeze.tell(page)
            return
        if self.options.drop:
            self._log.add(page)
        self._values.append(page.values[:, 0].T.copy())
        self._told += page.values.shape[2]

    def estimates(self) -> Estimates:
        """Return the estimates, with a warning if the model could not be learnt."""
        if self._pick_freeze:
            return self._from_rows(self._pick_freeze)
        assert self._latest is not None
        estimates = self._latest
        for doubt in filter(None, (self._doubt(), self._unseen())):
            warn(doubt)
            estimates = estimates.noting(doubt)
        return self._log.noted(estimates, self._of_failing)

    def leaves_room_for_noise(self, estimates: Estimates) -> bool:
        """Only pick-freeze rows may leave runs to spare."""
        return self._pick_freeze is not None and self._pick_freeze.leaves_room_for_noise(estimates)

    def _plan_stages(self, least: int) -> list[int]:
        """List the numbers of runs at which to look at the outputs."""
        if not self._adaptive:
            return [self._budget]
        last = min(self._budget, MOST_RUNS)
        stages = {last, _DECIDING_RUNS} if self._affordable_rows() else {last}
        if self.options.tolerance is not None:
            first = max(least, _LEAST_TRUSTED_RUNS)
            stages |= {2**k for k in range((first - 1).bit_length(), last.bit_length())}
        return sorted(stages)

    def _affordable_rows(self) -> int:
        """Count the pick-freeze rows that fit beside the deciding runs: 0 if they are too few."""
        roles = len(self._roles)
        further = max(roles - self._shares_runs, 1)
        rows = min(self._budget // roles, (self._budget - _DECIDING_RUNS) // further)
        if rows < _LEAST_ROWS or roles < 3:
            return 0
        # Sobol' points are balanced in blocks whose size is a power of two.
        return rows - rows % (1 << (rows.bit_length() - 3))

    def _review(self) -> None:
        """Learn from the runs so far, and settle what to do next."""
        x, y, failed = self._runs()
        tolerance, least = self.options.tolerance, least_budget(self._points.inputs) * 3 // 4
        if self._stages and (len(y) - failed.sum() < least or not np.ptp(y[~failed], axis=0).any()):
            return
        self._log.require(self._told, least)
        self.emulator = self._learn(x[~failed], y[~failed])
        if tolerance is not None or not self._stages:
            self._latest = self._estimate(self.emulator)
        if tolerance is not None and self._latest:
            widest = self._latest.widest_half_width()
            if widest < tolerance:
                self._stages, stop = [], reached(tolerance, widest)
            else:
                stop = missed(tolerance, widest, "budget", f"{self._told:,} runs were made")
                if not self._stages:
                    warn(stop.note)
            self._latest = self._latest.noting(stop.note, stopped=stop.cause)
        if not self._stages:
            self.scheme = replace(self.scheme, n=self._told)
        elif self._told == _DECIDING_RUNS and self._rows_are_better(self.emulator):
            self._turn_to_rows()

    def _runs(self) -> tuple[Array, Array, Any]:
        y = np.concatenate(self._values)
        return self._points.slab(0, len(y)).points([0]), y, ~np.isfinite(y).all(axis=1)

    def _learn(self, x: Array, y: Array) -> Ensemble:
        if (
            np.ptp(y, axis=0) <= layout_of(self.outputs, 1).resolution * np.abs(y).max(axis=0)
        ).all():
            raise ModelError(
                f"the model's output is constant over {len(y):,} runs, or varies only by rounding, "
                "so its indices are undefined; check that the model uses its inputs"
            )
        return learn_model(self._points, x, y, self.options.emulator or "auto")

    def _arguments(self) -> dict[str, Any]:
        scheme = self.scheme
        design = {"budget": self._budget, "sampler": scheme.sampler, "effects": scheme.effects}
        tolerance = {} if self.options.tolerance is None else {"tolerance": self.options.tolerance}
        return scheme.subsets.arguments() | design | tolerance

    def _estimate(self, emulator: Ensemble) -> Estimates:
        runs, options = self._told, self.options
        about = self.provenance(
            self._arguments(),
            n=runs,
            n_runs=runs,
            cost=f"{runs:,} model runs (space-filling and emulated, seed {self.scheme.seed})",
            emulator=EmulatorSummary(emulator.name, emulator.q2, None),
            details={"design": "space-filling"},
        )
        layout = layout_of(self.outputs, len(about.subsets.estimated), options.covariances)
        return learnt_estimates(about, self._points, emulator, layout, options.noisy)

    def _of_failing(self, about: Provenance) -> Estimates:
        x, _, failed = self._runs()
        emulator = learn_model(self._points, x, failed[:, np.newaxis].astype(float))
        return learnt_estimates(about, self._points, emulator, layout_of(FAILED, 1), False)

    def _rows_are_better(self, emulator: Ensemble) -> bool:
        if not (rows := self._affordable_rows()):
            return False
        share = np.trace(emulator.missed(self.options.noisy))
        later = share * (self._told / min(self._budget, MOST_RUNS)) ** _LEARNING_RATE
        left = min(1 - emulator.q2, 1) if has_room(self._budget) else 1
        return bool(
            np.sqrt(left / rows) < _BIAS * later + _LEAST_ERROR * (self._budget > MOST_RUNS)
        )

    def _turn_to_rows(self) -> None:
        rows, options = self._affordable_rows(), self.options
        emulator = (options.emulator or True) if has_room(self._budget) else False
        options = replace(options, budget=None, max_runs=rows * len(self._roles), emulator=emulator)
        points = self._points.only(self._roles)
        scheme = replace(Scheme.of(points), n=rows if options.tolerance is None else _LEAST_ROWS)
        self._pick_freeze = PickFreeze(scheme, points, options, self.outputs)
        self._stages, self.has_design = [], False

    def _from_rows(self, method: PickFreeze) -> Estimates:
        estimates, rows = method.estimates(), method.scheme.n
        runs = method.scheme.n_runs + max(self._told - rows * self._shares_runs, 0)
        about = replace(
            estimates.about,
            n_runs=runs,
            cost=f"{runs:,} model runs (pick-freeze, n = {rows}; seed {self.scheme.seed})",
            arguments=self._arguments() | self.options.to_repeat(),
        )
        return replace(estimates, about=about).noting(design="pick-freeze")

    def _unseen(self) -> str:
        """Name the inputs that never varied in the runs, or one of whose labels never came up."""
        x, _, failed = self._runs()
        inputs, x = self._points.inputs, x[~failed]
        columns = zip(inputs.names, x.T, reference_sample(self._points, x).T, strict=True)
        names = [
            name
            for name, runs, law in columns
            if (name in inputs._categories or not np.ptp(runs)) and not np.isin(law, runs).all()
        ]
        if not names:
            return ""
        return (
            f"No run has the rarer values of {listing(names, 5)}, so the indices and their "
            "intervals leave out what those do. A larger budget would reach them."
        )

    def _doubt(self) -> str:
        """Say what is wrong with the emulator, if anything, and what would help."""
        emulator, noisy = self.emulator, self.options.noisy
        assert emulator is not None
        steady = np.trace(emulator.missed(True)) < _STEADY_SHARE * np.trace(emulator.missed(False))
        # The columns of a curve or a field count together, as they do in the indices.
        q2 = emulator.explained(len(self.outputs.names))
        worst = max(q2.min(), 0)
        if worst >= (_HOPELESS_Q2 if noisy else 1 - _NOTABLE_NOISE if steady else _POOR_Q2):
            return ""
        names = listing(
            (self.outputs.names[j] for j in np.flatnonzero(q2 <= max(worst, _POOR_Q2))), 5
        )
        text = f"The emulator predicts only {worst:.0%} of the variance of {names} on held-out runs"
        text += "." if noisy else ", so the intervals are wide."
        if steady and not noisy:
            text += " The rest looks like noise: if the model is not repeatable, pass noisy=True."
        if worst < _HOPELESS_Q2 and not self._adaptive:
            text += " Check that the outputs are in the order of the design's rows."
        by_rows = _DECIDING_RUNS + 4 * _LEAST_ROWS * len(self._roles)
        by_learning = self._told * ((1 - worst) / (1 - _FAIR_Q2)) ** 1.5
        wanted = by_rows if steady or worst < _HOPELESS_Q2 else min(by_learning, by_rows)
        rounded = float(f"{max(wanted, 2 * self._told):.1g}")
        return f"{text} A budget of about {rounded:,.0f} runs would help."
