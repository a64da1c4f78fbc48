"""A hostile folder, and dishonest parties."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from codedfit.coding import InputError
from codedfit.study import Study
from codedfit.study._columns import replies, shares
from tests.study.support import (
    as_files,
    coefficients,
    flip,
    holders,
    sites,
    snapshot,
    table,
)

posix = pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
SUMS = Path("study/sums.ash.hub.sealed")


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
