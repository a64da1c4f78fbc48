"""A hostile folder, dishonest parties, and commands that are killed or run twice at once."""

import os
import shutil
import subprocess
import sys
import threading
import time
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from codedfit.coding import InputError
from codedfit.common import Draft
from codedfit.study import Study
from codedfit.study._actions import watch
from codedfit.study._protocols import replies, shares
from codedfit.study._protocols.shares import ShareLayout
from codedfit.train import CodedLinearRegression
from tests.study.support import as_files, holders, joined, sites, snapshot, table
from tests.support import ENV, command, run

posix = pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
SUMS = Path("study/sums.ash.hub.sealed")


def coefficients(pooled):
    return CodedLinearRegression().fit(pooled).coef_.tolist()


def flip(path, at):
    content = bytearray(Path(path).read_bytes())
    content[at] ^= 1
    Path(path).write_bytes(content)


def swap_with_header():
    """Elm's message, under a first line that says it is ash's."""
    SUMS.write_bytes(Path("study/sums.elm.hub.sealed").read_bytes().replace(b"elm", b"ash", 1))


def replay_with_header():
    line, body = SUMS.read_bytes().split(b"\n")[0], Path("old", SUMS.name).read_bytes()
    SUMS.write_bytes(line + body[len(line) :])


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda: os.truncate(SUMS, 500), "is truncated"),
        (lambda: os.truncate(SUMS, 0), "is not a codedfit message"),
        (lambda: os.truncate(SUMS, 1 << 34 if os.name == "posix" else 1 << 20), "has been altered"),
        (lambda: flip(SUMS, -1), "has been altered"),
        (lambda: shutil.copy("study/sums.elm.hub.sealed", SUMS), "swapped or renamed"),
        (swap_with_header, "not sealed by its sender"),
        (lambda: shutil.copy(Path("old", SUMS.name), SUMS), "replayed from another study"),
        (replay_with_header, "not sealed by its sender"),
    ],
)
def test_a_damaged_message_is_named_and_its_sender_puts_it_right(cast, damage, fault):
    cast.create(sites(table()), "old")
    cast.join("ash", "old")
    cast.create(sites(table()))
    cast.complete(again=True)
    before = snapshot("study")
    damage()
    result = cast.cli("hub", "train", "study")
    assert result.returncode == 2
    assert f"{SUMS} " in result.stderr
    assert fault in result.stderr
    assert "ask ash to run" in result.stderr.lower()
    assert not Path("runs").exists()
    assert cast.study("hub").status().waiting_for == ["ash"]
    cast.join("ash", data=None)
    assert snapshot("study") == before


@posix
@pytest.mark.parametrize("name", [SUMS.name, "study.toml"])
@pytest.mark.parametrize("kind", ["a link", "a pipe", "a folder"])
def test_links_pipes_and_folders_are_neither_read_nor_written(cast, name, kind):
    cast.create(as_files(sites(table())))
    cast.complete()
    path = Path("study", name)
    content = path.rename("elsewhere").read_bytes()
    {"a link": lambda p: p.symlink_to("../elsewhere"), "a pipe": os.mkfifo, "a folder": os.mkdir}[
        kind
    ](path)
    assert f"{path} is {kind}" in cast.refused("hub", "train", "study")
    assert f"{path} is {kind}" in cast.refused("ash", "study", "join", "study", "ash.csv")
    shown = cast.cli("nobody", "study", "status", "study")
    assert f"{path} is {kind}" in shown.stdout + shown.stderr
    assert Path("elsewhere").read_bytes() == content


@pytest.mark.parametrize("entry", [0, 1, 7, -1])
def test_sums_that_no_table_could_have_give_no_model(cast, entry):
    cast.create(sites(table()))
    cast.complete()
    body = np.frombuffer(cast.body(SUMS), np.uint8).reshape(-1, 80).copy()
    body[entry, -1] ^= 0x80
    cast.forge(SUMS.name, body.tobytes())
    assert "no table could have" in cast.refused("hub", "train", "study")
    cast.forge(SUMS.name, body.tobytes()[80:])
    assert "not of the size" in cast.refused("hub", "train", "study")


def test_a_key_copied_without_its_ledger_does_not_answer_over_its_twin(cast):
    data = sites(table())
    fingerprint = cast.create(data).fingerprint
    shutil.copytree(cast.home("ash"), "twin")
    cast.join("ash")
    with pytest.raises(InputError, match="your ledger does not know it"):
        Study("study", home="twin").join(data["ash"][1:], accept=fingerprint)


def test_a_damaged_ledger_stops_its_owner(cast):
    cast.create(sites(table()))
    cast.join("ash")
    SUMS.unlink()
    for path in sorted((cast.home("ash") / "ledger").glob("*/*"), key=lambda p: p.suffix):
        flip(path, 100)
        with pytest.raises(InputError, match="since your last `join`"):
            cast.join("ash")
    assert not SUMS.exists()


@pytest.fixture
def columns(cast):
    """The layout of a columns study of 90 rows. The bank has coded columns 0 to 3."""
    cast.create(as_files(holders(table(), lose=0)), helpers=["helper"], id="id")
    return ShareLayout(cast.seat("hub").terms, 90)


@pytest.mark.parametrize("liar", ["bank", "insurer", "helper"])
def test_every_lie_outside_the_liars_own_block_is_caught(cast, columns, liar):
    cast.complete()
    file, primes = f"reply.{liar}.hub.sealed", columns.primes[:, None]
    body, size = cast.body(file), 4 * np.prod(columns.reply_shape)
    owners = np.repeat(list(columns.widths), list(columns.widths.values()))
    known = (
        {liar: cast.seat(liar).entry.last("note").facts["scales"]["scalars"]}
        if liar in owners
        else {}
    )
    analyst = cast.study("hub")
    for entry, (i, j) in enumerate(zip(*np.triu_indices(columns.width), strict=True)):
        if owners[i] == owners[j] == liar and entry:  # the first entry is n
            continue
        scalars = np.array(known.get(liar, 1))
        plausible = scalars * scalars % columns.primes if owners[i] == owners[j] else scalars
        for error in (np.eye(4, dtype=int)[entry % 4], 1, plausible):
            reply = np.frombuffer(body[:size], "<u4").reshape(columns.reply_shape).astype(np.int64)
            reply[:, entry] += error
            cast.forge(file, (reply % primes).astype("<u4").tobytes() + body[size:])
            with pytest.raises(InputError, match="fail the check for lies"):
                analyst.pool()


def test_without_the_scalars_a_small_lie_would_pass(cast, columns, monkeypatch):
    monkeypatch.setattr("secrets.randbelow", lambda _: 0)
    honest = coefficients(cast.complete())
    body, size = cast.body("reply.helper.hub.sealed"), 4 * np.prod(columns.reply_shape)
    reply = np.frombuffer(body[:size], "<u4").reshape(4, -1).astype(int)
    reply[:, 12] = (reply[:, 12] + (1 << 62) % columns.primes) % columns.primes
    cast.forge("reply.helper.hub.sealed", reply.astype("<u4").tobytes() + body[size:])
    assert coefficients(cast.study("hub").pool()) != honest


@pytest.mark.parametrize(
    "change",
    [
        {"scalars": [0] * 4},
        {"scalars": [1]},
        {"exponents": [0, -1100, 1, 1]},
        {"centres": []},
        {"doubted": [9]},
    ],
)
def test_impossible_scales_are_refused(cast, columns, monkeypatch, change):
    cast.turns(1)
    cast.join("bank")
    seat = cast.seat("bank")
    seat.entry.last("note").facts["scales"] |= change
    seat.ledger.save(seat.entry)
    with monkeypatch.context() as patch:
        patch.setattr(replies, "from_plain", lambda plain, kind: plain)
        assert cast.turns(3)
    assert "bank is faulty or dishonest" in cast.refused("hub", "train", "study")


def test_nobody_can_change_an_owners_scales_on_their_way(cast, columns):
    cast.complete()
    body, size = cast.body("reply.helper.hub.sealed"), 4 * np.prod(columns.reply_shape)
    for place in range(size, len(body), 37):
        forged = bytearray(body)
        forged[place] ^= 1
        cast.forge("reply.helper.hub.sealed", bytes(forged))
        with pytest.raises(InputError, match="fail the check for lies"):
            cast.study("hub").pool()


@pytest.mark.parametrize("version", [1, 2])
def test_a_false_column_of_ones_is_caught(cast, monkeypatch, version):
    """Its norm is right, but one row has -1."""
    cast.create(holders(table(), lose=0), id="id", version=version)
    insert = np.insert

    def false_ones(rows, place, value, **how):
        made = insert(rows, place, value, **how)
        if how and rows.shape == (90, 3) and made[0, 0] == 1:
            made[0, 0] = -1
        return made

    cast.turns(1)
    with monkeypatch.context() as patch:
        patch.setattr(shares.np, "insert", false_ones)
        cast.join("bank")
    with pytest.raises(InputError, match="fail the check for lies"):
        cast.complete()
    monkeypatch.setattr(replies, "are_ones", lambda first_row, *_: first_row[0] == 90)
    means = cast.study("hub").pool().moments.profile.means
    assert abs(means[-1] - table().y.mean()) > 1e-5


@pytest.mark.parametrize(
    ("forge", "fault"),
    [
        (lambda body: body[:16] + body[:-16], "repeats a row"),
        (lambda body: body[16:] + body[:16], "out of order"),
        (lambda body: bytes(16) + body, "rows that you do not have"),
        (lambda body: body[:-1], "not of the size"),
    ],
)
def test_an_owner_refuses_a_bad_match(cast, columns, forge, fault):
    cast.turns(1)
    cast.forge("match.hub.bank.sealed", forge(cast.body("match.hub.bank.sealed")))
    assert fault in cast.refused("bank", "study", "join", "study", "bank.csv")


def test_an_analyst_gets_one_try_at_a_match(cast, columns):
    cast.turns(1)
    body = cast.body("match.hub.bank.sealed")
    cast.forge("match.hub.bank.sealed", body[:80])
    assert "5 of your 90 rows" in cast.refused("bank", "study", "join", "study", "bank.csv")
    cast.forge("match.hub.bank.sealed", body)
    assert "sent you before" in cast.refused("bank", "study", "join", "study", "bank.csv")


def test_different_lists_for_the_owners_earn_no_reply(cast, columns):
    cast.turns(1)
    body = cast.body("match.hub.bank.sealed")
    cast.forge("match.hub.bank.sealed", body[16:])
    cast.forge("match.hub.insurer.sealed", body[:-16])
    cast.join("bank")
    for name in ("insurer", "bank", "helper", "hub"):
        with pytest.raises(InputError, match="different lists"):
            cast.join(name)
    assert not list(Path("study").glob("reply.*"))


@pytest.mark.parametrize(
    ("forge", "fault"),
    [
        (lambda body: body + body[:1024], "wrong width"),
        (lambda body: body[: len(body) // 4 * 3], "wrong width"),
        (lambda body: b"\xff" * 4 + body[4:], "bank is faulty or dishonest"),
    ],
)
def test_a_share_of_the_wrong_form_is_refused(cast, columns, forge, fault):
    cast.turns(1)
    cast.join("bank")
    cast.join("insurer")
    cast.forge("share.bank.helper.sealed", forge(cast.body("share.bank.helper.sealed")))
    assert fault in cast.refused("helper", "study", "join", "study")


def test_a_damaged_share_is_encoded_afresh_and_encodings_never_mix(cast, columns):
    cast.turns(1)
    cast.join("bank")
    cast.join("insurer")  # and replies
    shutil.copytree("study", "old")
    flip("study/share.bank.helper.sealed", -1)
    assert "has been altered" in cast.refused("helper", "study", "join", "study")
    cast.join("bank")
    shutil.copytree("study", "new")

    shutil.copy("old/share.bank.helper.sealed", "study")
    assert "from another encoding" in cast.refused("helper", "study", "join", "study")
    shutil.copy("new/share.bank.helper.sealed", "study")
    cast.join("helper")
    assert cast.join("hub") == ["insurer"]
    assert "different encodings" in cast.refused("hub", "train", "study")
    assert cast.study("hub").status().waiting_for == ["insurer"]
    assert "--again" in cast.refused("insurer", "study", "join", "study")
    cast.join("insurer", data=None, again=True)
    first = coefficients(cast.study("hub").pool())

    cast.create(cast.data["study"], "unbroken", id="id")
    assert coefficients(cast.complete("unbroken", again=True)) == first


def test_an_owner_that_has_replied_encodes_afresh_only_with_again(cast, columns):
    cast.turns(1)
    cast.join("bank")
    cast.join("insurer")
    flip("study/share.insurer.hub.sealed", 200)
    assert "DATA --again" in cast.refused("insurer", "study", "join", "study", "insurer.csv")
    assert "takes your data" in cast.refused("insurer", "study", "join", "study", "--again")
    cast.join("insurer", again=True)
    assert cast.complete().moments.profile.rows == 90


def copy_state(source, target):
    for folder in ("study", "homes"):
        shutil.rmtree(Path(target, folder), ignore_errors=True)
        shutil.copytree(Path(source, folder), Path(target, folder))


class Killed(BaseException):
    pass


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
