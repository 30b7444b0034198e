"""Runs the command line on the problem of `running_helpers`."""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from dgsi._cli.main import main
from running_helpers import MODEL_FILE, TOML

COLUMNS = ["subset", "effect", "value", "stderr", "low", "high"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def numbers(self):
        assert self.status == 0, self.err
        return [tuple(row[key] for key in COLUMNS[2:]) for row in json.loads(self.out)["indices"]]


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command beside the folder `case`, which holds the problem and its model."""

    def run(line, toml=None, code=None):
        if toml is not None:
            Path("case/p.toml").write_text(toml, encoding="utf-8")
        if code is not None:
            Path("case/model.py").write_text(code, encoding="utf-8")
        return Outcome(main(line.split()), *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("case").mkdir()
    Path("case/p.toml").write_text(TOML)
    Path("case/model.py").write_text(MODEL_FILE)
    return run
