"""Commands that are killed, that wait, or that run beside each other."""

import shutil
import subprocess
import sys
import threading
import time
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

from codedfit.coding import InputError
from codedfit.common import Draft
from codedfit.study import Study
from codedfit.study._actions import watch
from tests.study.support import (
    Killed,
    as_files,
    coefficients,
    flip,
    holders,
    joined,
    sites,
    snapshot,
    table,
)
from tests.support import ENV, command, run


def copy_state(source, target):
    for folder in ("study", "homes"):
        shutil.rmtree(Path(target, folder), ignore_errors=True)
        shutil.copytree(Path(source, folder), Path(target, folder))


@pytest.mark.slow
@pytest.mark.parametrize("split", ["rows", "columns"])
def test_a_party_killed_between_any_two_writes_can_run_again(cast, monkeypatch, split):
    """Each command is killed before its first file, then before its second, and so on."""
    frame = table(40)[["a", "y"]]
    data, options = (sites(frame), {}) if split == "rows" else (holders(frame), {"id": "id"})
    cast.create(data, "unbroken", **options)
    expected = coefficients(cast.complete("unbroken"))
    cast.create(data, **options)
    publish, budget, sent = Draft.publish, 0, {}

    def dying(draft, path):
        nonlocal budget
        if (budget := budget - 1) < 0:
            raise Killed
        publish(draft, path)
        if path.suffix == ".sealed" and not path.name.startswith("share"):
            assert sent.setdefault(path.name, path.read_bytes()) == path.read_bytes()

    monkeypatch.setattr(Draft, "publish", dying)
    kills = 0
    for name in cast.seat("hub").terms.names * 3 if split == "columns" else ["ash"]:
        copy_state(".", "before")
        for allowed in count():
            known = dict(sent)
            try:
                budget = allowed
                cast.join(name, again=True)
                break
            except Killed:
                kills, budget = kills + 1, 1000
            cast.join(name, again=True)
            if kills % 3 == 0:
                assert coefficients(cast.complete(again=True)) == expected
            copy_state("before", ".")
            sent = known
    assert kills >= (4 if split == "rows" else 40)


def start(cast, name, *words):
    return subprocess.Popen(
        command("study", "join", "study", *words),
        env=ENV | {"CODEDFIT_HOME": str(cast.home(name))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def test_two_joins_at_once_send_one_answer(cast):
    data = sites(table())
    fingerprint = cast.create(data).fingerprint
    gate, outcomes = threading.Barrier(4), []

    def join(rows):
        study = cast.study("ash")
        gate.wait()
        try:
            outcomes.append((len(rows), study.join(rows, accept=fingerprint)))
        except InputError as error:
            outcomes.append((None, str(error)))

    threads = [threading.Thread(target=join, args=[data["ash"][k:]]) for k in (0, 0, 1, 1)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    (rows,) = {rows for rows, _ in outcomes} - {None}
    assert sum("other data" in outcome for _, outcome in outcomes) == 2
    cast.data["study"] = data | {"ash": None}
    assert cast.complete().moments.profile.rows == 90 - len(data["ash"]) + rows


def test_with_wait_a_study_completes_by_itself_though_a_party_is_killed(cast):
    cast.create(as_files(holders(table())), id="id")
    words = ["--wait", "--accept", cast.study("hub").fingerprint]
    running = [start(cast, "bank", "bank.csv", *words), start(cast, "hub", *words)]
    try:
        deadline = time.monotonic() + 100
        while not Path("study/ids.bank.hub.sealed").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        running[0].kill()
        running += [start(cast, name, f"{name}.csv", *words) for name in ("bank", "insurer")]
        assert [process.wait(100) for process in running[1:]] == [0, 0, 0]
    finally:
        for process in running:
            process.kill()
            process.wait()
    assert cast.train()["rows"] == len(joined(holders(table())))


def test_wait_outlasts_a_stalled_copy_but_not_a_damaged_file(cast, columns, monkeypatch):
    monkeypatch.setattr(watch, "_PATIENCE", 0.01)
    cast.turns(1)
    cast.join("bank")
    cast.join("insurer")
    path = Path("study/share.bank.helper.sealed")
    whole = path.read_bytes()
    flip(path, -1)
    with pytest.raises(InputError, match="has been altered"):
        cast.join("helper", wait=True)
    path.write_bytes(b"")
    sleep, stall = time.sleep, iter([0] * 5 + [30] * 5 + [1000] * 5 + [len(whole)])

    def copy(_):
        sleep(0.01)
        if (length := next(stall)) != path.stat().st_size:
            path.write_bytes(whole[:length])

    monkeypatch.setattr(watch.time, "sleep", copy)
    assert cast.join("helper", wait=True) == []


def test_a_waiting_join_keeps_a_rule_that_was_tightened_meanwhile(cast, columns, monkeypatch):
    def meanwhile(_):
        if Path("study/match.hub.bank.sealed").exists():
            pytest.fail("the bank went on, under its older rules")
        cast.join("bank", min_count=0, min_rows=80)
        cast.join("insurer", data=pd.read_csv("insurer.csv")[:70])
        cast.join("hub")

    monkeypatch.setattr(watch.time, "sleep", meanwhile)
    with pytest.raises(InputError, match="--min-rows 80 asks for 80"):
        cast.join("bank", wait=True)
    assert cast.seat("bank").entry.rules.min_rows == 80


def test_a_waiting_join_checks_its_rows_anew_under_a_tighter_rule(cast, columns, monkeypatch):
    def meanwhile(_):
        with pytest.raises(InputError, match="--min-rows 91"):
            cast.join("insurer", min_rows=91)
        cast.join("bank")

    monkeypatch.setattr(watch.time, "sleep", meanwhile)
    with pytest.raises(InputError, match="--min-rows 91"):
        cast.join("insurer", wait=True)
    assert not list(Path("study").glob("ids.insurer.*"))


@pytest.mark.parametrize("has_answered", [False, True])
def test_again_allows_one_more_reply_and_only_after_a_first(
    cast, columns, monkeypatch, has_answered
):
    """The bank encodes afresh each time that the analyst has replied."""
    cast.turns(1)
    cast.join("bank")
    cast.join("insurer")

    def encode_afresh(_=None):
        assert len(cast.seat("hub").entry.steps["reply"]) <= 1 + has_answered
        Path("study/share.bank.helper.sealed").unlink()
        cast.join("bank", again=True)

    if has_answered:
        cast.join("hub")
        encode_afresh()
    monkeypatch.setattr(watch.time, "sleep", encode_afresh)
    with pytest.raises(InputError, match="you have replied before"):
        cast.join("hub", wait=True, again=True)
    assert len(cast.seat("hub").entry.steps["reply"]) == 1 + has_answered


def test_again_given_before_any_reply_allows_no_second(cast, columns, monkeypatch):
    def meanwhile(_):
        assert "reply" not in cast.seat("helper").entry.steps
        cast.turns(2)  # in which another command of the helper's replies
        Path("study/share.bank.hub.sealed").unlink()
        Path("study/reply.hub.hub.sealed").unlink()
        cast.join("bank", again=True)

    monkeypatch.setattr(watch.time, "sleep", meanwhile)
    with pytest.raises(InputError, match="you have replied before"):
        cast.join("helper", wait=True, again=True)


def test_nobody_is_told_done_while_its_reply_is_to_an_earlier_encoding(cast, columns):
    cast.complete()
    for path in Path("study").glob("*.sealed"):
        if not path.name.startswith("reply") or path.name == "reply.helper.hub.sealed":
            path.unlink()
    assert cast.join("bank", again=True) == ["insurer"]
    assert "DATA --again" in cast.cli("insurer", "study", "join", "study").stderr
    assert cast.join("helper") == []  # and with its reply, the first encoding has a result
    assert cast.study("hub").status().complete
    assert cast.complete().moments.profile.rows == 90


def test_the_analyst_is_not_told_done_before_train_would_work(cast, columns):
    cast.complete()
    flip("study/reply.helper.hub.sealed", -1)
    assert "has been altered" in cast.refused("hub", "study", "join", "study")


def test_a_copied_key_sends_no_second_shares(cast, columns):
    cast.turns(1)
    shutil.copytree(cast.home("insurer"), "twin")
    cast.complete()
    before, edited = (
        snapshot("study"),
        pd.read_csv("insurer.csv").assign(y=lambda f: f.y + (f.index == 3)),
    )
    with pytest.raises(InputError, match="your ledger does not know it"):
        Study("study", home="twin").join(edited)
    assert snapshot("study") == before


def test_a_waiting_join_does_not_undo_a_correction(cast, columns, monkeypatch):
    def meanwhile(_):
        cast.join("bank", map={"a": {"from": "a * 100"}})
        cast.join("insurer")
        cast.join("hub")

    monkeypatch.setattr(watch.time, "sleep", meanwhile)
    with pytest.raises(InputError, match="another command has given this study other data"):
        cast.join("bank", wait=True)
    assert cast.complete().moments.profile.deviations[1] > 50


def test_the_example_runs(tmp_path):
    result = run([sys.executable, Path(__file__).parents[2] / "examples" / "studies.py", tmp_path])
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("The coefficients are within") == 2
