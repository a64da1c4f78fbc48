"""What the master decodes is the quantized table's product, or an error."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from codedfit.coding import InputError
from codedfit.coding._encoding.encoder import Encoder
from codedfit.coding._encoding.mode import Mode
from codedfit.coding._numbers.fixed_point import FixedPoint, Quantizer
from codedfit.datasets._dataset import Chunk
from codedfit.mpi_runner import WorkerError
from codedfit.mpi_runner._pools.coded_gram import CodedGram
from codedfit.mpi_runner._pools.pool import LocalPool
from codedfit.mpi_runner._worker import shares as _shares
from codedfit.mpi_runner._worker.messages import Kind
from codedfit.train._encoding.batches import array_table
from codedfit.train._encoding.options import EncodeOptions
from codedfit.train._encoding.passes import encode_table, make_codebook
from tests.support import quantized

MODES = [
    Mode(scheme, hide, colluders, master)
    for scheme in ("harmonic", "lagrange", "shamir")
    for hide in (False, True)
    for colluders in (1, 2)
    for master in (None, "key", "block")
] + [Mode("lagrange", stragglers=2), Mode("lagrange", True, 2, "block", 1)]


def table(rows, features):
    data = np.random.default_rng(rows).standard_t(3, (rows, features + 1)) * 50 + 20
    return data, array_table(data[:, :-1], data[:, -1:])


def check(rows, features, options, cache="off"):
    data, source = table(rows, features)
    encoded = encode_table(source, options, cache=cache)
    m = quantized(np.column_stack([np.ones(rows), data]), encoded.profile)
    top, rng = 2 ** (encoded.gram.step_bits - 1), np.random.default_rng(0)
    for vector in [np.full(features + 2, -top), *rng.integers(-top, top, (4, features + 2))]:
        assert (encoded.gram.multiply(vector) == m.T @ (m @ vector.astype(object))).all()
    return encoded, m


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_every_mode_decodes_exactly(mode):
    encoded, m = check(401, 3, EncodeOptions(mode, blocks=3))
    assert (encoded.gram.matrix().integers() == m.T @ m).all()


@pytest.mark.parametrize("cache", ["auto", "on", "off"])
@pytest.mark.parametrize("bits", [8, 24, 64])
@pytest.mark.parametrize(
    ("rows", "features", "blocks"), [(1, 1, 1), (2, 5, 7), (193, 1, 3), (1000, 17, 7)]
)
def test_awkward_shapes_decode_exactly(rows, features, blocks, bits, cache):
    check(rows, features, EncodeOptions(bits=bits, blocks=blocks), cache)


@pytest.mark.parametrize("cache", ["on", "off"])
def test_many_batches_and_threads_decode_exactly(monkeypatch, cache):
    monkeypatch.setattr("codedfit.coding._encoding.encoder._WORKING_BYTES", 500_000)
    monkeypatch.setattr(_shares, "_BYTES_PER_THREAD", 1)
    monkeypatch.setattr("codedfit.coding._kernels.threads._COLUMNS_PER_THREAD", 1)
    check(2000, 19, EncodeOptions(blocks=3), cache)


def send_integers(rows, bits):
    book = make_codebook(EncodeOptions(bits=bits, blocks=3), *rows.shape)
    as_they_are = FixedPoint(np.zeros(rows.shape[1], np.int64), np.zeros(rows.shape[1]))
    gram = CodedGram(LocalPool(), book, "off")
    batch = (rows.astype(float), np.ones(len(rows)))
    gram.send(Encoder(book, Quantizer(as_they_are, book.moduli)), [batch])
    return gram


@pytest.mark.parametrize("bits", [14, 24, 50])
def test_the_edge_of_the_overflow_bound(bits):
    largest = int((2**bits + 2 ** (bits - 6)) * (1 - 2**-11))
    rows = np.full((100, 2), largest) * [1, -1]
    gram = send_integers(rows, bits)
    moduli = gram.codebook.moduli
    for sign in (1, -1):
        found = gram.multiply(np.array([sign * moduli.vector_bound, 0])).tolist()
        product = sign * 100 * largest**2 * moduli.vector_bound
        assert found == [product, -product]
        assert abs(product) > 0.499 * moduli.modulus
    with pytest.raises(OverflowError):
        gram.multiply(np.array([moduli.vector_bound, -1]))
    with pytest.raises(InputError, match="outgrew"):
        send_integers(rows + rows // 500, bits)


def test_every_residue_at_p_minus_one():
    gram = send_integers(np.full((192, 9), -1), 24)
    assert gram.multiply(np.full(9, -1)).tolist() == [-192 * 9] * 9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d * [1, 3, 1], "outgrew"),
        (lambda d: d + np.array([1e9, 0, 0]), "outgrew"),
        (lambda d: np.vstack([d[:-1], [np.nan, 0, 0]]), "outgrew"),
        (lambda d: np.vstack([d[:-1], [1e308, 0, 0]]), "outgrew"),
        (lambda d: d[:-1], "fewer rows"),
        (lambda d: np.vstack([d, d[:1]]), "more rows"),
    ],
)
def test_data_that_changes_between_the_passes_is_an_error(change, message):
    data, source = table(300, 2)
    passes = iter([data, change(data)])
    changing = replace(source, chunks=lambda: iter([Chunk(*np.hsplit(next(passes), [2]))]))
    with pytest.raises(InputError, match=message):
        encode_table(changing, EncodeOptions(blocks=3))


def plus_p(words):
    words[0] += 2147483579  # the same residue, out of range
    return words


@pytest.mark.parametrize("kind", [Kind.PRODUCT, Kind.GRAM])
@pytest.mark.parametrize(
    "spoil",
    [lambda w: w ^ (np.arange(w.size, dtype=np.uint32) == w.size - 1), np.zeros_like, plus_p,
     lambda w: w[:-1], lambda w: w[:0], lambda w: w.view(np.uint8)[:-1]],
)  # fmt: skip
def test_a_spoiled_reply_names_its_worker(kind, spoil):
    encoded = encode_table(table(300, 2)[1], EncodeOptions(blocks=3))
    worker = encoded.gram.pool._workers[4]
    honest = worker.handle
    worker.handle = lambda message: spoil(honest(message).view(np.uint32).copy()).view(np.uint8)
    with pytest.raises(WorkerError, match=r"worker 4 .*sent a (wrong|malformed) reply"):
        encoded.gram.matrix() if kind == Kind.GRAM else encoded.gram.multiply(np.arange(4))


def test_workers_drop_the_shares_that_nobody_uses():
    pool, options = LocalPool(), EncodeOptions(blocks=1)
    kept = encode_table(table(50, 2)[1], options, pool)
    before = kept.gram.matrix().integers()
    for _ in range(3):
        encode_table(table(60, 2)[1], options, pool)
    assert len(pool._workers[1]._shares) == 2
    assert (kept.gram.matrix().integers() == before).all()


def test_a_caching_workers_memory_does_not_grow_with_the_rows():
    def peak(rows):
        source = table(rows, 20)[1]
        tracemalloc.start()
        encode_table(source, EncodeOptions(blocks=1)).gram.matrix()
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(100)
    assert peak(200_000) < 1.1 * peak(20_000)
