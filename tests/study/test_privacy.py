"""What reaches each party, read from the real files. Each test is also run on broken code."""

import hashlib
import random
import shutil
import zlib
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from codedfit.coding._encoding import codebook
from codedfit.study._columns import matching, scales, shares
from codedfit.study._columns.shares import ShareLayout, mask_residues
from codedfit.study._keys import Keyring, keyring
from codedfit.study._owner import ids
from codedfit.study._post import Folder
from codedfit.study._terms import read_terms
from tests.study.support import holders, sites, snapshot, table

RING = 1 << 640
MASKS, KEY, STREAM = Keyring.masks, Keyring.key, keyring._stream
BROKEN_MASKS = {
    "no mask": (Keyring, "masks", lambda *_: []),
    "one mask for all entries": (keyring, "_stream", lambda key: lambda n: (key[:16] * n)[:n]),
    "one mask for all pairs": (keyring, "_stream", lambda key: STREAM(bytes(32))),
    "masks with the analyst only": (
        Keyring,
        "masks",
        lambda self, group, *label: MASKS(
            self, [n for n in group if "hub" in (n, self.name) or n == self.name], *label
        ),
    ),
    "one mask for all studies and encodings": (
        Keyring,
        "key",
        lambda self, other, *label: (
            hashlib.sha256(self._secrets[other]).digest()
            if label[0] == "mask"
            else KEY(self, other, *label)
        ),
    ),
}


def holds_unless_broken(check, cast, monkeypatch, fault):
    if fault is None:
        return check(cast)
    monkeypatch.setattr(*fault)
    with pytest.raises(AssertionError, match="leak"):
        check(cast)


def cases(faults):
    return pytest.mark.parametrize("fault", [None, *faults.values()], ids=["sound", *faults])


def entries(packed):
    return np.array(
        [int.from_bytes(packed[at : at + 80], "little") for at in range(0, len(packed), 80)], object
    )


def is_noise(values):
    """Whether integers modulo 2⁶⁴⁰ are distinct up to sign, and cannot be compressed."""
    packed = b"".join(int(value % RING).to_bytes(80, "little") for value in values)
    sizes = {min(value % RING, -value % RING) for value in values}
    return len(sizes) == len(values) and len(zlib.compress(packed, 9)) >= len(packed)


def analysts_view(cast, data, folder):
    """Each other owner's message, less every mask that the analyst's own key derives."""
    cast.create(data, folder)
    cast.complete(folder, again=True)
    seat, view = cast.seat("hub", folder), {}
    for name in set(data) - {"hub"}:
        body = cast.body(f"sums.{name}.hub.sealed", folder)
        known = seat.keys.masks([n for n in data if n in (name, "hub")], "sums")
        view[name] = entries(body) + sum(sign * entries(mask(len(body))) for sign, mask in known)
    return view


def plain_sums(frame):
    """What an owner of whole numbers would send without masks, as docs/files.md says."""
    rows = np.insert(frame.to_numpy(), 0, 1, axis=1).astype(object)
    gram, spreads = (rows.T @ rows) << 384, []
    for j in range(1, len(gram)):
        exact = Fraction(gram[j, j] * gram[0, 0] - gram[0, j] ** 2, gram[0, 0])
        step = 1 << (int(exact).bit_length() - 8)
        spreads.append(int(exact / step + Fraction(1, 2)) * step)
    counts = [len(frame), *[0] * (2 * frame.shape[1] + 1)]
    return np.array([*gram[np.triu_indices(len(gram))], *spreads, *counts], object)


def check_rows(cast):
    frame = pd.DataFrame(np.random.default_rng(0).integers(-50, 50, (200, 4)), columns=list("abcy"))
    names = ("hub", "ash", "elm", "oak")
    one = sites(frame, names)
    rest = frame[len(one["hub"]) :].sort_values("y")
    other = {"hub": one["hub"]} | sites(rest, names[1:])
    worlds = [one, other]
    views = [analysts_view(cast, world, f"study-{k}") for k, world in enumerate(worlds)]
    # Whichever world the analyst supposes for either study, what is left of any two messages is
    # noise, and of the three nothing. So the view fits both worlds equally well.
    for supposed in (worlds, worlds[::-1]):
        left = [
            {name: view[name] - plain_sums(world[name]) for name in view}
            for view, world in zip(views, supposed, strict=True)
        ]
        for pair in combinations(names[1:], 2):
            assert is_noise([v for study in left for name in pair for v in study[name]]), "leak"
        for study in left:  # but for the spreads, which are meant to tell the worlds apart
            assert not np.delete(sum(study.values()) % RING, np.s_[15:19]).any()
    for view, world in zip(views, worlds, strict=True):
        assert not (sum(view[name] - plain_sums(world[name]) for name in view) % RING).any()


@cases(BROKEN_MASKS)
def test_the_analyst_of_a_rows_study_sees_only_the_total(cast, monkeypatch, fault):
    holds_unless_broken(check_rows, cast, monkeypatch, fault)


def rank(matrix, p):
    matrix, found = matrix.astype(np.int64) % p, 0
    while matrix.any():
        row, column = np.argwhere(matrix)[0]
        pivot = matrix[row] * pow(int(matrix[row, column]), -1, p) % p
        matrix, found = (matrix - np.outer(matrix[:, column], pivot)) % p, found + 1
    return found


def share_of(cast, name, layout):
    """A party's whole share, (tiles, primes, columns, 64), from the bytes that reach it."""
    shapes = {o: (layout.tiles, len(layout.primes), w, 64) for o, w in layout.widths.items()}
    parts = [
        np.frombuffer(cast.body(f"share.{owner}.{name}.sealed"), "<u4").reshape(shape)
        for owner, shape in shapes.items()
    ]
    return np.concatenate(parts, axis=2)


def check_shares(cast, parties, colluders):
    """Each owner has one column twice, so any key that cancels or repeats lowers a rank."""
    x = np.resize(np.random.default_rng(0).normal(size=64), 400)
    frame = pd.DataFrame({"a": x, "b": x, "c": x, "y": x})
    helpers = [f"helper-{k}" for k in range(parties - 3)]
    cast.create(holders(frame, lose=0), helpers=helpers, id="id", colluders=colluders)
    cast.turns(2)
    terms = cast.seat("hub").terms
    layout = ShareLayout(terms, len(frame))
    held = {name: share_of(cast, name, layout) for name in terms.names}

    def ranks(group):
        tiles = np.concatenate([held[name][:4] for name in group])
        rows = [tiles[:, q].reshape(-1, 64) for q in range(len(layout.primes))]
        return [rank(r, int(p)) / len(r) for r, p in zip(rows, layout.primes, strict=True)]

    for group in combinations(terms.names, colluders):
        assert min(ranks(group)) == 1, "leak"
    assert max(ranks(terms.names[: colluders + 1])) < 1


def broken_keys(spoil):
    def fill(out, orders, real=codebook.fill_uniform):
        real(out, orders)
        spoil(out)  # (keys, tiles, primes, columns, 64)

    return codebook, "fill_uniform", fill


@pytest.mark.parametrize(("parties", "colluders"), [(3, 1), (6, 2)])
@cases(
    {
        "no keys": broken_keys(lambda keys: keys.fill(0)),
        "one key short": broken_keys(lambda keys: keys[-1].fill(0)),
        "one key for all columns": broken_keys(lambda k: np.copyto(k, k[:, :, :, :1].copy())),
        "no key in one prime": broken_keys(lambda keys: keys[:, :, -1].fill(0)),
    }
)
def test_any_t_shares_have_the_rank_of_noise(cast, monkeypatch, fault, parties, colluders):
    holds_unless_broken(lambda c: check_shares(c, parties, colluders), cast, monkeypatch, fault)


def masks_left(cast, layout):
    """Each other party's reply, less its true product and the masks that the analyst knows."""
    seat, primes = cast.seat("hub"), layout.primes[:, None].astype(object)
    names, weights = seat.terms.names, layout.codebook(1).weights().astype(object)
    encodings = [cast.seat(o).entry.last("note").facts["encoding"] for o in seat.terms.owners]
    left = []
    for name, weight in zip(names[:-1], weights, strict=False):
        columns = np.concatenate(list(share_of(cast, name, layout)), axis=2).astype(object)
        product = np.array([(c @ c.T)[np.triu_indices(layout.width)] for c in columns])
        body = cast.body(f"reply.{name}.hub.sealed")
        reply = np.frombuffer(body, "<u4", product.size).reshape(product.shape)
        masks = seat.keys.masks([name, "hub"], "reply", *encodings)
        known = sum(sign * mask_residues(stream, layout) for sign, stream in masks)
        left.append((reply - product * weight[:, None] + known) % primes)
    return left


def check_replies(cast):
    cast.create(holders(table(60), lose=0), helpers=["helper"], id="id")
    cast.complete()
    layout = ShareLayout(cast.seat("hub").terms, 60)
    first = masks_left(cast, layout)
    Path("study/reply.hub.hub.sealed").unlink()
    Path("study/share.bank.hub.sealed").unlink()
    cast.complete(again=True)
    second = masks_left(cast, layout)
    for q, p in enumerate(layout.primes.tolist()):
        for pair in combinations(range(3), 2):
            halves = [h for left in (first, second) for k in pair for h in np.split(left[k][q], 2)]
            assert rank(np.array(halves), p) == len(halves), "leak"
        assert not (sum(first)[q] % p).any()


@cases(BROKEN_MASKS)
def test_replies_reveal_only_their_sum(cast, monkeypatch, fault):
    holds_unless_broken(check_replies, cast, monkeypatch, fault)


def test_masks_are_drawn_by_rejection(cast):
    cast.create(holders(table()), id="id")
    layout = ShareLayout(cast.seat("hub").terms, 60)
    words = iter([2**31 - 1, int(layout.primes[0]), 2**32 - 1, *range(2**31, 2**31 + 1000)])

    def stream(size):
        return np.fromiter(words, "<u4", size // 4).tobytes()

    mask = mask_residues(stream, layout)
    assert mask.ravel().tolist() == list(range(mask.size))


def check_ids(cast):
    data = holders(table(40))
    lists, seen = [], b""
    for folder in ("one", "two"):
        cast.create(data, folder, id="id")
        cast.complete(folder, again=True)
        files = snapshot(folder)
        bodies = [cast.body(name, folder) for name in files if name.endswith(".sealed")]
        seen += b"".join([*files.values(), *bodies])
        body = cast.body("ids.bank.hub.sealed", folder)
        lists.append([body[at : at + 16] for at in range(0, len(body), 16)])
        assert lists[-1] == sorted(lists[-1])  # and so not in the file's order
        to_analyst = b"".join(cast.body(name, folder) for name in files if ".hub.sealed" in name)
        key = cast.body("key.bank.insurer.sealed", folder)
        assert key not in to_analyst
    for text in (str(number).encode() for number in data["bank"].id):
        guesses = [
            hashlib.new(name, prefix + text).digest()[:8]
            for name in ("md5", "sha1", "sha256", "sha512", "blake2b", "sha3_256")
            for prefix in (b"", b"id ")
        ]
        assert not [g for g in guesses if g in seen or g.hex().encode() in seen], "leak"
        assert not [item for item in lists[0] if text in item], "leak"
        assert text not in seen
    assert not set(lists[0]) & set(lists[1]), "leak"


def broken_pseudonyms(function):
    return (
        ids,
        "pseudonyms",
        lambda key, texts: np.array([function(t.encode()) for t in texts], "S16"),
    )


@cases(
    {
        "the ids": broken_pseudonyms(bytes),
        "an unkeyed hash": broken_pseudonyms(lambda text: hashlib.sha256(text).digest()[:16]),
        "a fixed key": (matching.secrets, "token_bytes", lambda n: hashlib.shake_128().digest(n)),
    }
)
def test_no_message_has_an_id_or_an_unkeyed_hash_of_one(cast, monkeypatch, fault):
    monkeypatch.setattr("secrets.token_hex", lambda n: np.random.default_rng().bytes(n).hex())
    holds_unless_broken(check_ids, cast, monkeypatch, fault)


def check_scales(cast):
    """Without the insurer's reply, the analyst takes off every mask that it knows."""
    cast.create(holders(table()), id="id")
    cast.complete()
    seat, facts = cast.seat("hub"), cast.seat("bank").entry.last("note").facts
    encodings = seat.entry.last("reply").facts["encodings"].values()
    size = scales.scales_bytes(seat.terms)
    tail = np.frombuffer(cast.body("reply.bank.hub.sealed")[-size:], np.uint8)
    for _, stream in seat.keys.masks(["bank", "hub"], "scales", *encodings):
        tail = tail ^ np.frombuffer(stream(size), np.uint8)
    seen = b"".join(
        [bytes(tail), *(cast.body(name) for name in snapshot("study") if ".sealed" in name)]
    )
    assert str(facts["scales"]["scalars"][0]).encode() not in seen, "leak"
    assert len({len(cast.body(path)) for path in Path("study").glob("reply.*")}) == 1


@cases({name: BROKEN_MASKS[name] for name in ("no mask", "masks with the analyst only")})
def test_an_owners_means_reach_the_analyst_only_with_all_the_replies(cast, monkeypatch, fault):
    holds_unless_broken(check_scales, cast, monkeypatch, fault)


def check_scalars(cast):
    drawn = []
    for folder in ("one", "two"):
        cast.create(holders(table(40)), folder, id="id")
        cast.turns(2, folder)
        for owner in ("bank", "insurer"):
            drawn += cast.seat(owner, folder).entry.last("note").facts["scales"]["scalars"]
        shutil.rmtree("homes")
    assert len(set(drawn)) == len(drawn) == 16, "leak"
    assert max(drawn) - min(drawn) > 1 << 28, "leak"
    assert len(ShareLayout(read_terms(Folder("one")), 200_000_000).primes) == 4


@cases(
    {
        "ones": (shares.secrets, "randbelow", lambda _: 0),
        "seeded": (shares.secrets, "randbelow", lambda n: random.Random(n).randrange(n)),
        "small": (shares.secrets, "randbelow", lambda _: random.randrange(1 << 20)),
    }
)
def test_scalars_are_drawn_afresh_from_the_whole_field(cast, monkeypatch, fault):
    holds_unless_broken(check_scalars, cast, monkeypatch, fault)
