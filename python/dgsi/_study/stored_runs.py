"""A study's finished runs, as NumPy files that are written once and never changed."""

from __future__ import annotations

import io
import secrets
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from dgsi._base.checks import Array, warn
from dgsi._base.stored import replacing
from dgsi._design.points import REPEAT
from dgsi._design.runs import Pair, Runs, look_up, overlap

# Small files are merged so many at a time, because cluster file systems limit their number.
_MERGED_FILES = 200
_SMALL_VALUES = 2**14
_MOST_REPEATS = 32
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ValueError,
    LookupError,
    EOFError,
    TypeError,
    RuntimeError,
)


class StoredRuns:
    """The files in a study's ``runs`` folder. A damaged one is set aside, with a warning.

    Attributes
    ----------
    has_outputs : bool
        Whether any run had succeeded when the files were opened.
    """

    def __init__(self, study: Path, fingerprint: str, columns: int | None) -> None:
        self._study = study
        self._folder = study / "runs"
        self._fingerprint = fingerprint
        self._rows: dict[Path, range] = {}
        self._last_read: dict[Path, Runs] = {}
        self._small: list[Path] = []
        self._count = 0
        self.has_outputs = False
        self._repeats: list[tuple[str, int, Array]] = []
        self._folder.mkdir(exist_ok=True)
        for path in sorted(self._folder.glob("[!.]*.npz")):
            number = path.name.partition("-")[0]
            self._count = max(self._count, int(number) if number.isdecimal() else 0)
            try:
                runs = self._read(path)
                if len(runs.values) and runs.values.shape[1] != columns:
                    raise ValueError("its outputs are not the study's")
                self._enter(path, runs)
                self.has_outputs |= len(runs.values) > 0
                self._repeats = [*self._repeats, *_repeats_among(runs)][:_MOST_REPEATS]
            except _DAMAGE as error:
                aside = path.replace(path.with_suffix(".damaged"))
                warn(
                    f"{path} is damaged ({error}), so its runs count as not made; it is now "
                    f"{aside.name}"
                )

    def __iter__(self) -> Iterator[Runs]:
        """Read every file, the oldest first."""
        return map(self._read, sorted(self._rows))

    def overlapping(self, rows: range) -> list[Runs]:
        """Read the files that may hold runs of `rows`."""
        self._last_read = {
            path: self._last_read.get(path) or self._read(path)
            for path, held in self._rows.items()
            if overlap(held, rows)
        }
        return list(self._last_read.values())

    def pairs(self, repeats: Runs | None = None) -> Iterator[Pair]:
        """Match some second runs at a point with the first: by default, those found on opening."""
        for label, row, again in self._repeats if repeats is None else _repeats_among(repeats):
            rows, labels = range(row, row + 1), [label.removesuffix(REPEAT)]
            yield look_up(self.overlapping(rows), labels, rows, len(again))[1][0, 0], again

    def add(self, runs: Runs, failures: Sequence[str]) -> None:
        """Write a new file, and log why some runs failed."""
        self._count += 1
        self._write(f"{self._count:08d}", runs)
        # The newest files stay small: they are the ones that a failing disk would damage.
        if len(self._small) >= 2 * _MERGED_FILES:
            oldest, self._small = self._small[:_MERGED_FILES], self._small[_MERGED_FILES:]
            merged = Runs.join([self._read(path) for path in oldest])
            self._write(oldest[0].name.partition("-")[0], merged, is_merged=True)
            for path in oldest:
                del self._rows[path]
                path.unlink(missing_ok=True)
        if failures:
            log = self._study / "failures.txt"
            with suppress(OSError), log.open("a", encoding="utf-8", errors="replace") as file:
                file.writelines(f"{failure}\n\n" for failure in failures)

    def _write(self, number: str, runs: Runs, is_merged: bool = False) -> None:
        path = self._folder / f"{number}-{secrets.token_hex(4)}{'-merged' * is_merged}.npz"
        with replacing(path) as file:
            np.savez(
                file,
                fingerprint=np.array(self._fingerprint),
                labels=np.array(runs.labels),
                role=runs.role.astype(np.uint32),
                row=runs.row.astype(np.uint32),
                failed=runs.failed,
                values=runs.values,
            )
        self._enter(path, runs)

    def _enter(self, path: Path, runs: Runs) -> None:
        self._rows[path] = range(runs.row.min(), runs.row.max() + 1)
        if runs.values.size < _SMALL_VALUES and not path.stem.endswith("-merged"):
            self._small.append(path)

    def _read(self, path: Path) -> Runs:
        # Read at once, so that a fault of the disk is not taken for damage to the file.
        with np.lib.npyio.NpzFile(io.BytesIO(path.read_bytes()), allow_pickle=False) as arrays:
            if str(arrays["fingerprint"]) != self._fingerprint:
                raise ValueError("it belongs to another study")
            runs = Runs(
                arrays["labels"].tolist(),
                arrays["role"].astype(np.intp),
                arrays["row"].astype(np.intp),
                arrays["failed"].astype(bool),
                arrays["values"].astype(float),
            )
        sizes = {runs.role.shape, runs.row.shape, runs.failed.shape}
        if len(sizes) > 1 or runs.values.ndim != 2 or len(runs.values) != (~runs.failed).sum():
            raise ValueError("its arrays differ in length")
        if runs.role.max() >= len(runs.labels):
            raise ValueError("some of its roles have no label")
        return runs


def _repeats_among(runs: Runs) -> list[tuple[str, int, Array]]:
    """Return the labels, rows and outputs of the first few second runs that succeeded."""
    runs = runs.successes()
    is_repeat = np.array([label.endswith(REPEAT) for label in runs.labels])[runs.role]
    return [
        (runs.labels[runs.role[run]], int(runs.row[run]), runs.values[run].copy())
        for run in np.flatnonzero(is_repeat)[:_MOST_REPEATS]
    ]
