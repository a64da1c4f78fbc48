"""The stored formats: version 1 keeps opening, and no bytes get more than a clear refusal."""

import json
import random
import shutil
import tomllib
import tracemalloc
from base64 import b32decode
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
from cryptography.cobblestone import Cobblestone256Decryptor
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from msgspec import structs

from codedfit.coding import InputError
from codedfit.study import Study
from codedfit.study._columns.shares import ShareLayout
from codedfit.study._keys import Card
from codedfit.study._seat.stored import ENTRY, from_stored, to_stored
from codedfit.study._terms import Column, read_description
from tests.study.support import (
    assert_is_ols,
    assert_is_statsmodels_table,
    holders,
    joined,
    sites,
    snapshot,
    table,
)
from tests.support import FIXTURES

V1 = FIXTURES / "v1" / "study"


@pytest.fixture
def stored(cast):
    """A complete rows study and a columns study with one reply, with their homes and tables."""
    shutil.copytree(V1, ".", dirs_exist_ok=True)
    cast.data = {"rows": {}, "columns": {}}
    return json.loads(Path("expected.json").read_text())


def test_a_stored_rows_study_opens_and_its_masks_still_cancel(cast, stored):
    assert cast.card("ash") == stored["card"]
    assert cast.study("ash", "rows").fingerprint == stored["rows"]
    pooled = pd.concat([pd.read_csv(f"{name}.csv") for name in ("ash", "elm")])
    assert_is_statsmodels_table(cast.train("rows"), pooled, "y", 11)

    before = snapshot("rows")
    Path("rows/sums.ash.hub.sealed").unlink()
    cast.join("ash", "rows", data="ash.csv")
    assert snapshot("rows") == before

    Path("rows/sums.elm.hub.sealed").unlink()  # so that today's mask must cancel a stored one
    shutil.rmtree(cast.home("elm") / "ledger")
    cast.join("elm", "rows", data="elm.csv")
    assert_is_statsmodels_table(cast.train("rows"), pooled, "y", 11)

    cast.create({"ash": "ash.csv", "elm": "elm.csv"}, like="ash.toml")
    with pytest.raises(InputError, match="second study"):
        cast.join("ash")


@pytest.mark.parametrize("afresh", [False, True])
def test_a_stored_columns_study_goes_on(cast, stored, afresh):
    """Afresh, today's shares of the bank must fit the insurer's stored ones."""
    assert cast.study("bank", "columns").fingerprint == stored["columns"]
    if afresh:
        Path("columns/share.bank.hub.sealed").unlink()
    cast.data["columns"] = {"bank": "bank.csv"}
    cast.complete("columns", again=afresh)
    data = {name: pd.read_csv(f"{name}.csv") for name in ("bank", "insurer")}
    assert_is_statsmodels_table(cast.train("columns"), joined(data), "y", 6)


def test_studies_cut_off_half_way_are_finished(cast):
    shutil.copytree(FIXTURES / "v1/half-way", ".", dirs_exist_ok=True)
    names = ["ash", "elm", "oak", "bank", "insurer"]
    files, tables = {n: f"{n}.csv" for n in names}, {n: pd.read_csv(f"{n}.csv") for n in names}
    cast.data = {"rows": files, "columns": files}
    before = snapshot("homes/ash/ledger")
    for folder in cast.data:
        cast.complete(folder)
    assert snapshot("homes/ash/ledger") == before
    entries = [json.loads(path.read_text()) for path in Path("homes").glob("*/ledger/*/entry.json")]
    assert [entry["version"] for entry in entries] == [1] * 7
    tables["ash"] = tables["ash"].drop([3, 7])  # one is missing, and one was exposed
    pooled = pd.concat([tables[name].assign(site=name) for name in names[:3]])
    assert_is_statsmodels_table(cast.train("rows"), pooled, "y", 10)
    assert_is_statsmodels_table(
        cast.train("columns"), joined({n: tables[n] for n in names[3:]}), "xy", 6
    )

    cast.study("hub", "rows").amend()
    assert cast.complete("rows").moments.profile.rows == len(pooled)  # with no --again


def test_every_stored_entry_is_written_back_bit_for_bit():
    paths = list(FIXTURES.glob("**/entry.json"))
    assert len(paths) > 15
    for path in paths:
        assert ENTRY.dump(to_stored(from_stored(ENTRY.read(path)))) == path.read_bytes()


def test_stored_studies_of_version_2_go_on(cast):
    """A second edition that one owner has answered, and a columns study with one reply."""
    shutil.copytree(FIXTURES / "v2/study", ".", dirs_exist_ok=True)
    names = ["ash", "elm", "oak", "bank", "insurer"]
    files, tables = {n: f"{n}.csv" for n in names}, {n: pd.read_csv(f"{n}.csv") for n in names}
    cast.data = {"rows": files, "columns": files}
    assert cast.study("hub", "rows/earlier/1").status().withdrawn == ["yew"]
    assert all(cast.turns(2, folder) for folder in cast.data)
    tables["ash"] = tables["ash"].rename(columns={"Alter": "age"}).drop(7)
    pooled = pd.concat([tables[name].assign(site=name) for name in names[:3]])
    found = cast.train("rows")["models"]
    assert_is_ols(found["main"], "y ~ age + sex + site", pooled)
    assert_is_ols(found["older"], "y ~ age", pooled.query("age >= 40 and site != 'oak'"))
    assert found["older"]["by_site"]["age"]["sites"][0]["coef"] == pytest.approx(
        np.polyfit(*tables["ash"].query("age >= 40")[["age", "y"]].T.to_numpy(), 1)[0], rel=1e-5
    )
    expected = joined({name: tables[name] for name in names[3:]})
    assert_is_ols(cast.train("columns")["models"]["main"], "z ~ np.log(u)", expected, 6)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("rows/study.toml", b"version = 1", b"version = 3\nnew = true"),
        ("rows/sums.ash.hub.sealed", b"message 1 ", b"message 3 "),
        ("homes/hub/key.json", b'"version": 1', b'"version": 3'),
        ("homes/hub/ledger/*/entry.json", b'"version": 1', b'"version": 3'),
    ],
)
def test_a_newer_version_is_refused_by_name(cast, stored, file, old, new):
    for path in Path().glob(file):
        path.write_bytes(path.read_bytes().replace(old, new, 1))
    assert "format version 3" in cast.refused("hub", "train", "rows")


def mutations(content, count, seed=0):
    """Truncations, changed bytes, insertions, repeats and plain noise."""
    rng = random.Random(seed)
    for _ in range(count):
        a, b = sorted(rng.randrange(min(len(content), rng.choice([80, 10**6]))) for _ in "ab")
        noise = bytes(rng.choices(b"\0\n\xff\x1b\"'[]{}=.#\\ 09az", k=rng.randint(1, 4)))
        changed = rng.choice(
            [
                content[:a],
                content[:a] + content[b:],
                content[:a] + noise + content[a:],
                content[:a] + noise + content[a + len(noise) :],
                content[:b] + content[a:],
                content + noise,
                rng.randbytes(a),
            ]
        )
        if changed != content:
            yield changed


def refusal(function):
    """The message with which ``function`` refuses, which must be short and printable, or None."""
    try:
        function()
    except InputError as error:
        text = str(error)
        assert 20 < len(text) < 1000
        assert text.replace("\n", "").isprintable()
        return text
    return None


def test_any_change_to_a_card_is_refused(stored):
    card = stored["card"]
    for changed in mutations(card.encode(), 2000):
        assert "is not a card" in refusal(lambda c=changed: Card.parse(c.decode("latin-1")))


@pytest.mark.parametrize(
    ("file", "reader"),
    [
        ("rows/sums.ash.hub.sealed", "hub"),
        ("columns/note.bank.hub.sealed", "hub"),
        ("columns/share.bank.hub.sealed", "hub"),
    ],
)
def test_any_change_to_a_message_is_refused(cast, stored, file, reader):
    path, study = Path(file), cast.study(reader, Path(file).parent)
    for changed in mutations(path.read_bytes(), 100):
        path.write_bytes(changed)
        assert str(path) in refusal(study.pool if "sums" in file else study.join)


@pytest.mark.parametrize("file", ["rows/study.toml", "columns/study.toml", "ash.toml"])
def test_any_bytes_are_a_study_or_a_clear_refusal(cast, stored, file):
    path, refused = Path(file), 0

    def read():
        return read_description(path) if file == "ash.toml" else Study(path.parent).status()

    for changed in mutations(path.read_bytes(), 300):
        path.write_bytes(changed)
        refused += refusal(read) is not None
    assert refused > 60


@pytest.mark.parametrize("split", ["rows", "columns"])
def test_any_value_in_any_key_is_a_study_or_a_clear_refusal(cast, stored, split):
    path = Path(split, "study.toml")
    plain, text = tomllib.loads(path.read_text()), path.read_text()
    odd = [
        0,
        -1,
        10**400,
        float("nan"),
        True,
        "",
        "a\nb\x1b[2J",
        "x" * 9999,
        [],
        [[]],
        {},
        ["owner"],
    ]
    for part in (plain, plain["rules"], plain["parties"][0], plain["columns"][0]):
        for key in [*part, "levels", "unknown\x1b"]:
            kept = dict(part)
            for value in odd:
                part[key] = value
                path.write_text(tomli_w.dumps(plain))
                refused = refusal(lambda: cast.study("hub", split).join(check=True))
                assert refused or not (key.startswith("unknown") or value in odd[6:8])
            part.clear()
            part.update(kept)
    assert plain == tomllib.loads(text)


@pytest.mark.parametrize(
    "content",
    [
        lambda: b"a" + b".a" * 400_000 + b" = 1",
        lambda: b"a = " + b"[" * 400_000,
        lambda: b"version = " + b"9" * 400_000,
        lambda: b"#" * (4 << 20),
    ],
)
def test_costly_study_files_are_refused_in_little_memory(cast, content):
    Path("study.toml").write_bytes(content())
    tracemalloc.start()
    try:
        assert "is not a sound codedfit study" in refusal(lambda: Study("."))
        assert tracemalloc.get_traced_memory()[1] < 100 << 20
    finally:
        tracemalloc.stop()


def test_python_refuses_an_unknown_keyword(cast):
    with pytest.raises(TypeError, match="min_row"):
        cast.create(sites(table()), min_row=0)
    cast.create(holders(table()), id="id")
    with pytest.raises(TypeError, match="drop"):
        cast.join("bank", drop="a")


def test_the_pieces_of_a_share_are_as_the_format_says(cast, stored):
    terms = cast.seat("hub", "columns").terms
    wide = structs.replace(
        terms, columns=(*terms.columns, *(Column(f"x{j}", owner="bank") for j in range(96)))
    )
    assert (ShareLayout(terms, 10**6).piece, ShareLayout(wide, 10**6).piece) == (
        64,
        2048 // (100 * 2),
    )


def test_the_manual_is_enough_to_open_a_message(cast, stored):
    """With the library alone, as docs/files.md describes the hash, the card and the sealing."""
    plain = tomllib.loads(Path("rows/study.toml").read_text())
    plain |= {"id_column": "", "colluders": 1}
    plain["columns"] = [{"levels": [], "owner": "", "note": ""} | c for c in plain["columns"]]
    digest = sha256(json.dumps(plain, sort_keys=True, separators=(",", ":")).encode()).digest()
    assert digest.hex()[:40] == stored["rows"].replace("-", "")
    key = b32decode(stored["card"].removeprefix("ash:").upper())
    assert key[32:] == sha256(b"ash:" + key[:32]).digest()[:3]

    private = bytes.fromhex(json.loads(Path("homes/hub/key.json").read_text())["private_key"])
    secret = X25519PrivateKey.from_private_bytes(private).exchange(
        X25519PublicKey.from_public_bytes(key[:32])
    )
    info = b'["codedfit study", "message", "sums", "ash", "hub", ""]'
    with Path("rows/sums.ash.hub.sealed").open("rb") as file:
        cipher = Cobblestone256Decryptor(
            HKDF(SHA256(), 32, digest, info).derive(secret), file.readline()
        )
        assert len(cipher.update(file.read()) + cipher.finalize()) == 80 * (6 * 7 // 2 + 1)
