"""What sync clients, scanners and mail programs do to a study's files."""

import shutil
from pathlib import Path

import pytest

from codedfit.coding import InputError
from codedfit.common import Unreadable
from codedfit.study import Study
from codedfit.study._actions import watch
from tests.study.support import as_files, holders, sites, snapshot, table

SUMS = Path("study/sums.ash.hub.sealed")


def test_a_share_that_is_held_is_not_encoded_afresh(cast, hold):
    cast.create(holders(table()), id="id")
    cast.turns(1)
    cast.join("bank")
    before = snapshot("study")
    hold("study/share.bank.hub.sealed")
    with pytest.raises(Unreadable, match="try again"):
        cast.join("bank")
    hold.release()
    cast.join("bank")
    assert snapshot("study") == before


@pytest.mark.parametrize("state", ["held", "renamed", "renamed and held", "half copied"])
def test_no_state_of_an_answer_lets_a_copied_key_answer_again(cast, hold, state):
    data = sites(table())
    fingerprint = cast.create(data).fingerprint
    shutil.copytree(cast.home("ash"), "twin")
    cast.join("ash")
    path = SUMS.rename("study/sums.ash.hub (1).sealed") if "renamed" in state else SUMS
    if state == "half copied":
        path.write_bytes(path.read_bytes()[:500])
    before = snapshot("study")
    if "held" in state:
        hold(path)
    with pytest.raises(
        InputError, match="try again" if "held" in state else "ledger does not know"
    ):
        Study("study", home="twin").join(data["ash"][1:], accept=fingerprint)
    hold.release()
    assert snapshot("study") == before


def test_a_ledger_that_is_held_hides_no_earlier_study(cast, hold):
    cast.create(sites(table()), "first")
    cast.join("ash", "first")
    cast.create(sites(table()))
    hold(*cast.home("ash").glob("ledger/*/entry.json"))
    with pytest.raises(Unreadable):
        cast.join("ash")
    assert not SUMS.exists()


def test_wait_outlasts_a_file_that_is_held(cast, hold, monkeypatch):
    cast.create(holders(table()), id="id")
    cast.turns(1)
    cast.join("bank")
    hold("study/share.bank.insurer.sealed")
    monkeypatch.setattr(watch.time, "sleep", lambda seconds: seconds and hold.release())
    assert cast.join("insurer", wait=True) == []


@pytest.mark.parametrize(
    "name",
    [
        "{} (1).sealed",
        "{} (conflicted copy 2026-01-05).sealed",
        "{}-LAPTOP.sealed",
        "{}.sync-conflict-20260105-101112.sealed",
        "{}.sealed.txt",
    ],
)
def test_renamed_messages_are_used(cast, name):
    cast.create(holders(table(40), lose=0), id="id")
    for _ in range(3):
        for party in ("bank", "insurer", "hub"):
            cast.join(party)
            for path in Path("study").glob("*.*.*.sealed"):
                if cast.seat("hub").post.is_usual(path.name):
                    path.replace(path.with_name(name.format(path.stem)))
    assert cast.study("nobody").status().complete
    assert cast.study("hub").pool().moments.profile.rows == 40


def test_a_sound_copy_is_taken_in_place_of_a_damaged_file(cast):
    cast.create(sites(table()))
    cast.complete()
    shutil.copy(SUMS, "study/sums.ash.hub (1).sealed")
    SUMS.write_bytes(SUMS.read_bytes()[:-9] + bytes(9))
    assert cast.study("hub").pool().moments.profile.rows == 90


def test_two_different_copies_of_a_message_are_both_named(cast):
    cast.create(as_files(holders(table())), id="id")
    cast.turns(1)
    cast.join("bank")
    shutil.copy("study/note.bank.insurer.sealed", "study/ATT00001.bin")
    Path("study/share.bank.hub.sealed").unlink()
    cast.join("bank")
    error = cast.cli("insurer", "study", "join", "study", "insurer.csv").stderr
    assert "note.bank.insurer.sealed and " in error
    assert "ATT00001.bin differ" in error
    assert "ATT00001.bin differ" in cast.study("nobody").status().problems[0]
    Path("study/ATT00001.bin").unlink()
    cast.complete()


def test_another_name_for_the_study_folder_gets_past_no_guard(cast, monkeypatch):
    """As on a disk that ignores case: two paths that resolve apart, and are one folder."""
    cast.create(as_files(sites(table())))
    cast.complete()
    if not Path("Study").exists():
        Path("Study").mkdir()
        stat = Path.stat
        monkeypatch.setattr(
            Path,
            "stat",
            lambda p, **how: stat(p.with_name("study") if p.name == "Study" else p, **how),
        )
    shutil.copy("ash.csv", "Study")
    assert "read your table" in cast.refused("ash", "study", "join", "study", "Study/ash.csv")
    assert "read the result" in cast.refused("hub", "train", "study", "--out", "Study/run")
    shutil.copytree(cast.home("ash"), "Study/home")
    with pytest.raises(InputError, match="inside the study folder"):
        Study("study", home="Study/home").join()
