"""A study's folder, and the record that ties it to one problem and one model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from dgsi._base.checks import listing
from dgsi._base.stored import UNFINISHED, read_document, reading, write_document
from dgsi._base.text import PathLike
from dgsi._design.points import Points
from dgsi._design.runs import Runs
from dgsi._design.scheme import fingerprint_of, law_difference, points_difference
from dgsi._models.field import Field
from dgsi._models.outputs import Outputs, default_names
from dgsi._study.lock import locked
from dgsi._study.signature import ModelChange, compare_models
from dgsi._study.stored_runs import StoredRuns

RECORD = "study.json"
DESIGN = "design.json"
POINTS = "points.csv"
RESULT = "result.dgsi"
_VERSION = 1
_KEYS = {"inputs": dict, "sampler": str, "seed": int, "probes": list}


@contextmanager
def open_study(path: PathLike, *, create: bool = True) -> Iterator[Study]:
    """Give the study in a folder, which no one else can open meanwhile."""
    try:
        folder = Path(path).expanduser().absolute()
    except TypeError:
        raise TypeError(f"study must be the path of a folder, not {path!r}") from None
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"the study {path} is a file; give the path of a folder")
    if not (folder / RECORD).exists():
        if taken := [name for name in (DESIGN, POINTS, RESULT, "runs") if (folder / name).exists()]:
            raise ValueError(
                f"{path} has {listing(taken)} but no {RECORD}, so it is not a study, or a damaged "
                "one; restore that file, or choose another folder"
            )
        if not create:
            raise ValueError(
                f"{path} is not a study; `dgsi sample` and `dgsi run --study` make one"
            )
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        for draft in [*folder.glob(f".*{UNFINISHED}"), *folder.glob(f"runs/.*{UNFINISHED}")]:
            draft.unlink(missing_ok=True)
        yield Study(folder)


class Study:
    """Refuses to mix runs that do not belong together."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._record: dict[str, Any] = {}
        if (path := folder / RECORD).exists():
            record = read_document(path, "study", _VERSION)
            with reading(path, "study"):
                for key, kind in _KEYS.items():
                    if not isinstance(record[key], kind):
                        raise TypeError(f"its {key} is {record[key]!r:.40}")
                self._record = {key: record[key] for key in (*_KEYS, "model", "outputs")}

    @property
    def seed(self) -> int | None:
        """The stored seed, if there is one."""
        return self._record.get("seed")

    @property
    def columns(self) -> int | None:
        """The numbers that a stored run has, once there is one."""
        if (outputs := self._record.get("outputs")) is None:
            return None
        with reading(self.folder / RECORD, "study"):
            return len(outputs["names"]) * _cells_of(outputs).size

    @property
    def model_name(self) -> str:
        """The name of the model that made the stored runs."""
        return str((self._record.get("model") or {}).get("name", ""))

    @cached_property
    def runs(self) -> StoredRuns:
        """The stored runs. The study must be tied to its points by now."""
        law = (self._record[key] for key in ("inputs", "sampler", "seed"))
        return StoredRuns(self.folder, fingerprint_of(*law), self.columns)

    def add(self, runs: Runs, outputs: Outputs, failures: Sequence[str]) -> None:
        """Write runs to the disk, with the reasons for which some failed."""
        try:
            if len(runs.values):
                self.record_outputs(outputs)
            self.runs.add(runs, failures)
        except OSError as error:
            raise OSError(
                error.errno,
                f"{error.strerror}: finished runs cannot be stored in the study {self.folder}. "
                "Those stored so far are safe; make room on the disk, or mend it, and repeat the "
                "same call",
            ) from error

    def claim(self, points: Points) -> None:
        """Tie a new study to the inputs, sampler and seed of some points, or check an old one's."""
        law: dict[str, Any] = {
            "inputs": points.inputs._spec(),
            "sampler": points.sampler,
            "seed": points.seed,
        }
        # A study whose model never worked, and that gave out no points, has nothing to protect.
        if self.columns is None and not (self.folder / POINTS).exists():
            for path in self.folder.glob("runs/*.npz"):
                path.unlink()
            self._record = {}
            self._update(**law, probes=points.probes(), model=None, outputs=None)
            return
        record = self._record
        with reading(self.folder / RECORD, "study"):
            difference = law_difference(record["inputs"], law["inputs"])
        for key in ("sampler", "seed"):
            if record[key] != law[key]:
                other = f"its {key} is {record[key]!r}, not {law[key]!r}"
                difference = difference or other
        if difference := difference or points_difference(record["probes"], points):
            raise ValueError(
                f"the study {self.folder} is of another problem: {difference}. Undo the change, or "
                "choose another folder"
            )

    def model_change(self, signature: dict[str, Any]) -> ModelChange | None:
        """Compare a model with the one that made the stored runs, if there are any."""
        if self._record["model"] is None or self.columns is None:
            return None
        with reading(self.folder / RECORD, "study"):
            return compare_models(self._record["model"], signature)

    def record_model(self, signature: dict[str, Any]) -> None:
        """Take a model for the one that made the stored runs."""
        self._update(model=signature)

    def recall_outputs(self, outputs: Outputs) -> None:
        """Tell a reader what the stored runs hold, and check that it expects no other outputs."""
        if (stored := self._record["outputs"]) is None:
            return
        with reading(self.folder / RECORD, "study"):
            names, grid, rounding = tuple(stored["names"]), stored["grid"], stored["rounding"]
            cells = _cells_of(stored)
            is_keyed = stored.get("keyed")
        # Outputs that had no names can be given some. Of a program's, other names pick others.
        is_renamed = names == default_names(len(outputs.names)) and set(names) != set(outputs.names)
        if outputs.names not in ((), names) and (is_keyed or not is_renamed):
            remedy = "keep those names, or choose another folder"
            if set(outputs.names) < set(names):
                wanted = outputs.names[0]
                remedy = (
                    "to use its runs, ask for all of them in that order, and then take one with "
                    f"result.output({wanted!r}) (--output {wanted} on the command line)"
                )
            raise ValueError(
                f"the study {self.folder} has the outputs {listing(names)}, not "
                f"{listing(outputs.names)}; {remedy}"
            )
        if grid != _plain_grid(outputs):
            raise ValueError(
                f"the study {self.folder} has the grid {grid!r:.100}, not "
                f"{_plain_grid(outputs)!r:.100}; keep that grid, or choose another folder"
            )
        outputs.names = outputs.names or names
        outputs.rounding, outputs.is_keyed = rounding, is_keyed
        outputs.expect(cells)

    def record_outputs(self, outputs: Outputs) -> None:
        """Say what the columns of the runs are, before any are stored."""
        names, grid = list(outputs.names), _plain_grid(outputs)
        record: dict[str, Any] = {"names": names, "grid": grid, "rounding": outputs.rounding}
        if outputs.field is not None:
            record["field"] = outputs.field.plain()
        if outputs.is_keyed is not None:
            record["keyed"] = outputs.is_keyed
        self._update(outputs=record)

    def _update(self, **changes: object) -> None:
        if (record := {**self._record, **changes}) != self._record:
            write_document(self.folder / RECORD, "study", _VERSION, record)
            self._record = record


def _cells_of(stored: dict[str, Any]) -> Field:
    return Field.from_plain(stored["field"]) if "field" in stored else Field.along(stored["grid"])


def _plain_grid(outputs: Outputs) -> list[float] | None:
    return None if outputs.grid is None else list(outputs.grid.tolist())
