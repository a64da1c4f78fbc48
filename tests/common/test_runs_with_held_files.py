"""Whole commands, while a spreadsheet, a scanner or a sync client holds one of their files."""

import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from codedfit.train._storage import checkpoint
from tests.support import FIXTURES, the_error

TABLE = FIXTURES / "table.csv"
DIRECT = ["train", TABLE, "--solver", "direct", "--out", "run"]


def results():
    files = (path for path in Path("run").iterdir() if path.name != "checkpoint.json")
    return {path.name: path.read_bytes() for path in files}


def test_a_table_open_in_a_spreadsheet_leaves_the_earlier_run_whole(cli, hold):
    cli.json(*DIRECT)
    before = results()
    with Path("run/history.csv").open():  # which on Windows is all that it takes
        if os.name != "nt":
            hold("run/history.csv", readable=True)
        message = the_error(cli(*DIRECT, "--no-intercept"), 2)
    assert message.startswith("error: run/history.csv: ")
    assert "close it" in message
    assert results() == before
    hold.release()
    assert cli.json(*DIRECT, "--no-intercept")["intercept"] == 0


def test_a_reader_of_the_checkpoint_does_not_end_the_training(cli, hold, monkeypatch):
    unbroken, add = cli.json("train", TABLE), checkpoint.CheckpointWriter.add

    def add_while_held(log, state, record):
        if state.iteration == 2:
            hold("run/checkpoint.json", readable=True)
        add(log, state, record)
        hold.release()

    monkeypatch.setattr(checkpoint, "_INTERVAL", 0)
    monkeypatch.setattr(checkpoint.CheckpointWriter, "add", add_while_held)
    monkeypatch.setattr(checkpoint, "time", SimpleNamespace(monotonic=lambda: 0))  # always due
    found = cli.json("train", TABLE, "--out", "run")
    assert found["iterations"] > 2
    assert found["coef"] == unbroken["coef"]
    assert json.loads(Path("run/checkpoint.json").read_text())["finished"]


@pytest.mark.parametrize("name", ["model.json", "summary.json", "checkpoint.json"])
def test_an_unreadable_file_is_not_taken_for_a_strangers_or_a_damaged_one(cli, hold, name):
    cli.json(*DIRECT)
    before = results()
    hold(f"run/{name}")
    message = the_error(cli(*DIRECT), 2)
    assert f"cannot read run/{name}" in message
    assert "try again" in message
    hold.release()
    assert results() == before


@pytest.mark.parametrize("name", ["master.json", "worker-002.safetensors"])
def test_a_share_set_that_is_being_scanned_is_waited_for(cli, hold, name):
    cli.json("encode", TABLE, "--out", "shares")
    hold(f"shares/{name}", attempts=2)
    assert cli.json("train", "shares")["converged"]


def test_held_predictions_are_named_and_kept(cli, hold):
    Path("out.csv").write_text("earlier")
    hold("out.csv", readable=True)
    message = the_error(cli("predict", FIXTURES / "v1/run", TABLE, "--out", "out.csv"), 2)
    assert "out.csv: " in message
    assert [path.read_text() for path in Path().iterdir()] == ["earlier"]
