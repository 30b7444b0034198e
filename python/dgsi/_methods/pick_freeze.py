"""Indices from rows of runs that share some inputs, with an emulator as control variate."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dgsi import _core
from dgsi._base.checks import Array, check_threads, warn
from dgsi._design.points import Points
from dgsi._design.request import Page, Request, Section
from dgsi._design.scheme import Scheme
from dgsi._estimator.layout import indices_of, layout_of
from dgsi._estimator.noise import noise_roles, without_noise
from dgsi._estimator.row_sums import RowSums
from dgsi._estimator.stopping import stop_doubling
from dgsi._methods.failures import FAILED, FailureLog
from dgsi._methods.method import Method
from dgsi._methods.options import Options
from dgsi._methods.rarity import with_rarity_warning
from dgsi._models.outputs import Outputs
from dgsi._readings.estimates import Estimates
from dgsi._readings.provenance import EmulatorSummary, Provenance
from dgsi._readings.summed import SobolEffects
from dgsi._readings.view import View

# A smaller share of noise changes no index by much.
_NOTABLE_NOISE = 0.005


class PickFreeze(Method):
    """Asks for the scheme's rows, and for as many again until the tolerance is reached."""

    def __init__(
        self, scheme: Scheme, points: Points | None, options: Options, outputs: Outputs
    ) -> None:
        super().__init__(scheme, points, options, outputs)
        self._told = 0
        self._kept: list[Array] = []
        self._log = FailureLog(scheme.subsets.names, points is not None)
        self._latest: Estimates | None = None

    def ask(self) -> Request | None:
        """Return the rows that remain."""
        if self._told == self.scheme.n and self._is_done():
            return None
        # An evaluator that has no model to run reads only the labels, which the scheme has too.
        points: Any = self.points or self.scheme
        rows = range(self._told, self.scheme.n)
        return Request.of(Section(points, rows, lambda n: self._sums["model"].next_rows(n)))

    def tell(self, page: Page) -> None:
        """Add some rows to the sums."""
        sums, dropped = self._sums, []
        if self.options.drop:
            failed = self._log.add(page)
            dropped = np.flatnonzero(failed.any(axis=0)).tolist()
            sums["failed"].append(failed[np.newaxis].astype(float))
        sums["model"].add(page.values, dropped)
        if self.options.noisy:
            sums["noise"].add(page.values, dropped)
        if self._keeps_runs:
            self._kept.append(page.values)
        self._told += page.values.shape[2]

    def estimates(self) -> Estimates:
        """Return the estimates."""
        assert self._latest is not None

        def of_failing(about: Provenance) -> Estimates:
            indices = indices_of(self._sums["failed"].sums)
            return Estimates(about, SobolEffects(indices, about.subsets))

        return self._log.noted(
            with_rarity_warning(
                self._latest, 4 if self.scheme.effects == "both" else 2, "n", self.scheme.n
            ),
            of_failing,
        )

    def leaves_room_for_noise(self, estimates: Estimates) -> bool:
        """Noise adds its share to the total of every subset, and nothing to the first-order."""
        subsets = self.scheme.subsets
        proper = [s for s in dict.fromkeys(subsets.requested) if s != subsets.free]
        slots = [estimates.slots[subset] for subset in proper]

        def all_exceed(slots: list[int], view: View) -> bool:
            # The independent total of the other inputs is 1 less the first-order index, and is
            # there whichever effects were asked for.
            total = estimates.kernel(slots, "total", view)
            excess = total + estimates.kernel(slots, "independent_total", view) - 1
            return bool((estimates.summarize(excess)[:, 2] > _NOTABLE_NOISE).all())

        # The first few usually settle it.
        return bool(slots) and any(
            all_exceed(slots[:8], view) and all_exceed(slots, view)
            for view in estimates.whole_and_outputs()
        )

    @cached_property
    def _sums(self) -> dict[str, RowSums]:
        """The sums, which can be laid out once the outputs are known."""
        scheme, options = self.scheme, self.options
        layout = layout_of(self.outputs, len(scheme.roles), options.covariances)
        wanted = {"model": (scheme.roles, layout)}
        if options.noisy:
            wanted["noise"] = noise_roles(scheme), layout
        if options.drop:
            wanted["failed"] = scheme.roles, layout_of(FAILED, 1)
        threads = check_threads(options.threads)
        return {name: RowSums(scheme, *shape, threads) for name, shape in wanted.items()}

    @property
    def _keeps_runs(self) -> bool:
        if not self.options.wants_emulator:
            return False
        from dgsi._estimator.control_variate import has_room

        return has_room(self.scheme.n_runs)

    def _is_done(self) -> bool:
        """Estimate from the rows so far, and double n unless they are enough."""
        scheme, options = self.scheme, self.options
        self._log.require(scheme.n, 2)
        self._latest = estimates = self._estimate()
        if options.tolerance is None:
            return True
        widest = estimates.widest_half_width()
        stop = stop_doubling(options.tolerance, options.max_runs, widest, scheme.n, scheme.n_runs)
        if stop is None:
            self.scheme = replace(scheme, n=2 * scheme.n)
            for sums in self._sums.values():
                sums.double()
            return False
        if stop.cause != "tolerance":
            warn(stop.note)
        self._latest = estimates.noting(stop.note, stopped=stop.cause)
        return True

    def _estimate(self) -> Estimates:
        scheme = self.scheme
        sums, noise, emulator = self._sums["model"].sums, None, None
        if self.options.wants_emulator:
            sums, emulator = self._controlled(sums)
        if self.options.noisy:
            sums, noise = without_noise(sums, scheme.roles, self._sums["noise"].sums)
        design = {"n": scheme.n, "sampler": scheme.sampler, "effects": scheme.effects}
        # An emulator's folds have errors of their own, which do not cancel between groups.
        intervals = "nested" if scheme.sampler == "sobol" and emulator is None else "widened"
        arguments = scheme.subsets.arguments() | design
        about = self.provenance(arguments, emulator=emulator, intervals=intervals)
        return Estimates(about, SobolEffects(indices_of(sums, noise), scheme.subsets))

    def _controlled(self, sums: _core.Sums) -> tuple[_core.Sums, EmulatorSummary | None]:
        from dgsi._estimator.control_variate import control

        assert self.points is not None
        planned = self.points.plan.runs_per_row
        values = np.concatenate(self._kept, axis=2)[:, :planned] if self._keeps_runs else None
        sums, summary = control(self.points, sums, values, self.options.emulator)
        return sums, None if summary is None else EmulatorSummary(**summary)
