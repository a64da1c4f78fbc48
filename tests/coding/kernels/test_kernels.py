"""The Numba kernels against Python's integers."""

import sys

import numpy as np
import pytest

from codedfit.coding._encoding.codebook import Codebook
from codedfit.coding._encoding.mode import Mode
from codedfit.coding._kernels import add_gram, products as _products, share_gram
from codedfit.coding._numbers.fixed_point import FixedPoint, Quantizer
from codedfit.coding._numbers.moduli import Moduli, _primes
from codedfit.coding._numbers.statistics import Statistics
from tests.support import ROOT, quantized, run

PRIMES = Moduli(10**9, 1000, 64).primes[[0, -1]]


def rows_of(share, q):
    return share[:, q].transpose(0, 2, 1).reshape(-1, share.shape[2]).astype(object)


@pytest.mark.parametrize("largest", [False, True])
@pytest.mark.parametrize(
    ("tiles", "columns"), [(1, 1), (3, 2), (2, 3), (70, 4), (2, 7), (33, 13), (1, 70), (2, 16)]
)
def test_products_equal_integer_arithmetic(tiles, columns, largest):
    rng = np.random.default_rng(columns)
    top = PRIMES[:, None]
    share = rng.integers(
        top[..., None] - 1 if largest else 0, top[..., None], (tiles, 2, columns, 64)
    )
    vectors = rng.integers(top - 1 if largest else 0, top, (2, columns))
    share, vectors = share.astype(np.uint32), vectors.astype(np.uint32)
    gram, product = (
        share_gram(share, PRIMES),
        _products.share_product(share, vectors, PRIMES),
    )
    applied = _products.apply(gram, vectors, PRIMES)
    for q, p in enumerate(PRIMES.tolist()):
        expected = rows_of(share, q).T @ rows_of(share, q)
        assert (gram[q] == expected % p).all()
        assert (product[q] == expected @ vectors[q].astype(object) % p).all()
        assert (applied[q] == product[q]).all()


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, -1)])
def test_the_largest_signed_sums_equal_integer_arithmetic(signs):
    """Residues of ±(p − 1)/2, for the smallest prime that the kernels allow too, in three parts."""
    primes, columns = np.array([PRIMES[0], min(_primes())]), 83
    entries = np.resize(signs, columns) * (primes[:, None] // 2)
    share = np.empty((35, 2, columns, 64), np.uint32)
    share[:] = (entries % primes[:, None])[:, :, None]
    gram = np.zeros((2, columns, columns), np.uint32)
    for part in range(3):
        add_gram(share, primes, gram, part, 3)
    for found, row, p in zip(gram, entries.astype(object), primes.tolist(), strict=True):
        assert (np.tril(found) == np.tril(35 * 64 * np.outer(row, row) % p)).all()


@pytest.mark.parametrize("largest", [False, True])
@pytest.mark.parametrize(
    "mode", [Mode(), Mode(hide_weights=True), Mode(colluders=3), Mode("lagrange"), Mode("shamir")]
)
def test_the_encoding_kernel_equals_the_generator_in_galois(mode, largest):
    book = Codebook(mode, 4, Moduli(500, 3, 24))
    top = book.moduli.primes[:, None, None]
    shape = (book.registers, *book.share_shape)
    registers = np.random.default_rng(0).integers(top - 1 if largest else 0, top, shape)
    registers = registers.astype(np.uint32)
    shares = np.stack(book.encode(registers))
    for q, code in enumerate(book._codes):
        inputs = code.field(registers[: 4 + book.keys, :, q].reshape(4 + book.keys, -1).tolist())
        expected = (code.generator[:, :, None] * inputs[None, :, ::37]).sum(axis=1)
        assert shares[:, :, q].reshape(len(shares), -1)[:, ::37].tolist() == expected.tolist()


@pytest.mark.parametrize("bits", [8, 24, 47, 49, 53, 64])
def test_quantizing_equals_rational_arithmetic(bits):
    rng = np.random.default_rng(bits)
    x = rng.standard_t(2, (100, 6)) * [1, 1e-310, 1e250, 1, 0, 1] + [0, 0, 0, 1e15, 0.1, -7]
    x[:, 5] = np.round(x[:, 5])
    statistics = Statistics(6)
    statistics.add(x, np.ones(100))
    fixed, moduli = FixedPoint.choose(statistics, bits, np.ones(6, bool)), Moduli(100, 6, bits)
    out = np.empty((2, len(moduli.primes), 6, 64), np.uint32)
    Quantizer(fixed, moduli).quantize(x.copy(), np.ones(100), out)
    expected = quantized(x, fixed)
    for q, p in enumerate(moduli.primes.tolist()):
        assert (rows_of(out, q)[:100] == expected % p).all()
        assert not rows_of(out, q)[100:].any()
    spreads = np.sqrt((expected**2).mean(axis=0).astype(float)) / 2.0**bits
    assert spreads[4] == 0
    assert all(0.49 < spread <= 1.01 for spread in np.delete(spreads, 4))


@pytest.mark.parametrize("bits", [24, 64])
def test_entries_at_the_edges_of_each_path_equal_integer_arithmetic(bits):
    """Each has a tile of its own, beside a small one."""
    powers = [29, 30, 31, 32, 37, 38, *[52, 53, 75] * (bits == 64)]
    edges = [s * float(2**k + d) for k in powers for d in (-1, 0, 1) for s in (1, -1)]
    x = np.zeros((64 * len(edges), 2))
    x[::64, 0], x[::64, 1] = edges, -3
    moduli = Moduli(10**11, 2, bits)
    fixed = FixedPoint(np.zeros(2, np.int64), np.array([0.0, 0.0] if bits == 24 else [3.0, 1.0]))
    out = np.empty((len(edges), len(moduli.primes), 2, 64), np.uint32)
    Quantizer(fixed, moduli).quantize(x.copy(), np.ones(len(x)), out)
    expected = quantized(x, fixed)
    for q, p in enumerate(moduli.primes.tolist()):
        assert (rows_of(out, q) == expected % p).all()


@pytest.mark.slow
def test_the_same_holds_on_a_generic_cpu():
    words = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        __file__,
        "-k",
        "equal",
    ]
    result = run(words, env={"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}, cwd=ROOT)
    assert result.returncode == 0, result.stdout
