"""Files that dgsi writes for itself: replaced in one step, and marked with a version."""

from __future__ import annotations

import json
import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from dgsi._base.text import PathLike, read_text

UNFINISHED = ".unfinished"
_RETRY_SECONDS = (0.01, 0.05, 0.2, 0.5, 1.0)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Give a file that takes the place of `path` once it is whole and on the disk."""
    target = Path(path).expanduser()
    # A short name, because Windows limits a whole path to 260 characters.
    draft = target.with_name(f".{secrets.token_hex(4)}{UNFINISHED}")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(target)) from error
    finally:
        if draft.exists():
            draft.unlink()


def _replace(draft: Path, target: Path) -> None:
    """Rename. Windows refuses while either file is open, if only in a virus scanner."""
    for pause in (*_RETRY_SECONDS, None):
        try:
            draft.replace(target)
            return
        except PermissionError as error:
            if sys.platform != "win32":
                raise
            if pause is None:
                remedy = "if the file is open in another program, such as Excel, close it"
                raise PermissionError(error.errno, f"{error.strerror}; {remedy}") from None
            time.sleep(pause)


def write_document(path: PathLike, kind: str, version: int, content: dict[str, Any]) -> None:
    """Write a JSON file that says what it is, with one line for each key."""
    document = {"format": f"dgsi {kind}", "version": version, **content}
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    with replacing(path) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_document(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """Read what `write_document` wrote, in this version or an earlier one."""
    with reading(path, kind):
        document = json.loads(read_text(path))
    found = document.get("format") if isinstance(document, dict) else None
    if found != f"dgsi {kind}":
        instead = f", but a {found}" if isinstance(found, str) and found.startswith("dgsi") else ""
        raise ValueError(f"{path} is not a dgsi {kind}{instead}")
    with reading(path, kind):
        is_newer = document["version"] > version
    if is_newer:
        raise ValueError(
            f"{path} has version {document['version']} of the {kind} format, and this dgsi reads "
            f"up to version {version}; upgrade dgsi"
        )
    return dict(document)


@contextmanager
def reading(path: PathLike, kind: str) -> Iterator[None]:
    """Report whatever goes wrong in interpreting a stored file as damage to it."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{path} is damaged, or is not a dgsi {kind} ({cause}); restore it from a copy"
        ) from None


def write_file(path: PathLike, content: bytes) -> None:
    """Write a file whole, or leave what was there."""
    target = Path(path).expanduser()
    if target.is_dir():  # Windows would speak of permissions.
        raise IsADirectoryError(f"{target} is a folder; give the name of a file")
    if target.exists() and not target.is_file():
        target.write_bytes(content)  # A pipe or a device must not be replaced.
        return
    with replacing(target.resolve()) as file:
        file.write(content)
