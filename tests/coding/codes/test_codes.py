"""Every code decodes the sum of the polynomials that it serves."""

import itertools
import subprocess
import sys

import galois
import numpy as np
import pytest

from codedfit.coding import FrobeniusCode, HarmonicCode, LagrangeCode, ResidueCode, ShamirCode

TRAINING_PRIME = 2147483579
CODES = [HarmonicCode, LagrangeCode, ShamirCode, ResidueCode]


def gf(order):
    return galois.GF(order, compile="python-calculate")


def random_polynomial(field, degrees, rng):
    """Return a map from 3-vectors to 2-vectors, with a random monomial of each listed degree."""
    terms = [(field.Random(2, low=1, seed=rng), rng.integers(3, size=d)) for d in degrees]

    def g(x):
        total = field.Zeros(2)
        for coefficient, variables in terms:
            for variable in variables:
                coefficient = coefficient * x[variable]
            total = total + coefficient
        return total

    return g


def assert_decodes(code, g, blocks):
    expected = np.add.reduce(code.field([g(block) for block in blocks]))
    decoded = code.decode([g(share) for share in code.encode(blocks)])
    assert type(decoded) is code.field
    assert np.array_equal(decoded, expected), code


def assert_decodes_a_random_polynomial(code, rng):
    d = code.degree
    degrees = [d] * 3 if isinstance(code, ResidueCode) else range(d + 1)
    blocks = code.field.Random((code.blocks, 3), seed=rng)
    assert_decodes(code, random_polynomial(code.field, degrees, rng), blocks)


@pytest.mark.parametrize("order", [83, 2**8, TRAINING_PRIME, 2**127 - 1])
@pytest.mark.parametrize(
    ("build", "workers"),
    [
        (HarmonicCode, lambda k, d: k * (d - 1) + 2),
        (LagrangeCode, lambda k, d: k * d + 1),
        (ShamirCode, lambda k, d: k * (d + 1)),
    ],
    ids=["harmonic", "lagrange", "shamir"],
)
def test_random_polynomials_decode(build, workers, order):
    rng = np.random.default_rng(0)
    # Each field takes every K and every degree; the small one takes every pair of them.
    for k, d in itertools.product(range(1, 13), range(1, 6)):
        if order == 83 or (k + d + order) % 4 == 0:
            code = build(gf(order), k, d)
            assert code.workers == workers(k, d) == build._workers_for(k, d)
            assert_decodes_a_random_polynomial(code, rng)


@pytest.mark.parametrize(
    ("build", "workers"),
    [
        (LagrangeCode, lambda k, d, t: d * (k + t - 1) + 1),
        (ShamirCode, lambda k, d, t: k * (d * t + 1)),
    ],
    ids=["lagrange", "shamir"],
)
def test_random_polynomials_decode_with_colluders(build, workers):
    rng = np.random.default_rng(1)
    for k, d, t in itertools.product([1, 4], [1, 2, 5], [2, 3]):
        code = build(gf(83), k, d, colluders=t)
        assert code.workers == workers(k, d, t) == build._workers_for(k, d, t)
        assert_decodes_a_random_polynomial(code, rng)


@pytest.mark.parametrize(
    ("order", "d"),
    [
        *itertools.product([47, 2**7, TRAINING_PRIME], [2, 3]),
        *itertools.product([41, 7**2, 2**127 - 1], [2]),
    ],
)
def test_residue_code_decodes_homogeneous_polynomials(order, d):
    rng = np.random.default_rng(2)
    for k in range(1, 13):
        t = 1 + k % 3
        code = ResidueCode(gf(order), k, d, colluders=t)
        assert code.workers == k * (d - 1) + d * (t - 1) + 2 == ResidueCode._workers_for(k, d, t)
        assert_decodes_a_random_polynomial(code, rng)


@pytest.mark.parametrize("order", [4, 5, 7, 8, 9, 11, 13, 17])
def test_every_residue_code_that_fits_a_tiny_field_decodes(order):
    rng = np.random.default_rng(3)
    for k, t in itertools.product(range(1, order), repeat=2):
        if 2 * k + 2 * t <= order:
            assert_decodes_a_random_polynomial(ResidueCode(gf(order), k, 2, t), rng)


@pytest.mark.parametrize(
    ("build", "order", "arguments"),
    [
        (HarmonicCode, 3, (1, 1)),
        (HarmonicCode, 17, (12, 4)),
        (HarmonicCode, 4, (12, 2)),
        (HarmonicCode, 9, (12, 6)),
        (LagrangeCode, 7, (2, 2)),
        (LagrangeCode, 11, (2, 2, 2, 2)),
        (ShamirCode, 8, (12, 3, 2)),
        (ResidueCode, 11, (2, 3, 2)),
        (ResidueCode, 9, (1, 3, 2)),
    ],
)
def test_the_smallest_field_is_enough(build, order, arguments):
    assert_decodes_a_random_polynomial(build(gf(order), *arguments), np.random.default_rng(4))


@pytest.mark.slow
@pytest.mark.parametrize("build", CODES)
@pytest.mark.parametrize("d", [2, 3])
def test_two_hundred_blocks_decode(build, d):
    code = build(gf(TRAINING_PRIME), 200, d, *([] if build is HarmonicCode else [5]))
    inputs = np.random.default_rng(5).integers(TRAINING_PRIME, size=code.generator.shape[1])
    shares = np.array(code.generator, dtype=object) @ inputs.astype(object)
    total = np.array(code.decoder, dtype=object) @ shares**d
    assert (total - sum(int(x) ** d for x in inputs[:200])) % TRAINING_PRIME == 0


@pytest.mark.parametrize("build", CODES)
def test_hidden_weights_decode_the_gradient(build):
    field, rng = gf(TRAINING_PRIME), np.random.default_rng(6)
    code = build(field, 3, 3, *([] if build is HarmonicCode else [2]))
    x, w = rng.integers(100, size=(12, 5)), rng.integers(100, size=5)

    def g(share):
        rows, weights = np.array(share[:-1], dtype=object), np.array(share[-1], dtype=object)
        return rows.T @ (rows @ weights) % TRAINING_PRIME

    shares = code.encode([np.vstack([block, w]) for block in np.split(x, 3)])
    assert code.decode(map(g, shares)).tolist() == (x.T @ x @ w).tolist()


@pytest.mark.parametrize("build", CODES)
@pytest.mark.parametrize("order", [47, 2**127 - 1])
@pytest.mark.parametrize("shape", [(), (0,), (4,), (2, 1, 3)])
def test_blocks_may_have_any_shape(build, order, shape):
    field = gf(order)
    blocks = -field(np.random.default_rng(7).integers(47, size=(3, *shape)))
    assert_decodes(build(field, 3, 2), lambda x: x * x, blocks)


@pytest.mark.parametrize("build", CODES)
def test_serves_names_the_degrees_that_decode(build):
    field = gf(TRAINING_PRIME)
    code, blocks = build(field, 3, 3), [2, 3, 5]
    shares = code.encode(blocks)
    for d in range(5):
        decoded = code.decode([share**d for share in shares])
        assert code.serves(d) == (int(decoded) == sum(x**d for x in blocks))


def test_lagrange_decodes_without_any_two_replies():
    field, blocks = gf(47), [[1, 2], [3, 4]]
    code = LagrangeCode(field, 2, 2, colluders=2, stragglers=2)
    assert code.workers == 9 == LagrangeCode._workers_for(2, 2, 2, 2)
    replies = [share * share + field(1) for share in code.encode(blocks)]
    for absent in itertools.combinations_with_replacement(range(9), 2):
        partial = [None if i in absent else reply for i, reply in enumerate(replies)]
        assert code.decode(partial).tolist() == [12, 22]
        weights = code._decoder_for([i for i in range(9) if i not in absent])
        assert weights.shape == (9,)
        assert not weights[list(absent)].any()


@pytest.mark.parametrize("order", [2, 3, 5, 2**8, 9])
@pytest.mark.parametrize("k", [1, 2, 12])
def test_two_workers_sum_powers_of_the_characteristic(order, k):
    field = gf(order)
    d = field.characteristic
    code = FrobeniusCode(field, k, d)
    matrix = field.Random((3, 8), low=1, seed=8)
    assert (code.workers, code.serves(d), code.serves(d + 1)) == (2, True, False)
    assert_decodes(
        code, lambda x: np.add.reduce(matrix * x**d, axis=1), field.Random((k, 8), seed=9)
    )


def run_fresh(script):
    """Run in a new interpreter: galois keeps one class for each field, and its mode with it."""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.slow
def test_compiled_fields_decode():
    run_fresh("""
import galois, numpy as np
from codedfit.coding import HarmonicCode, LagrangeCode, ResidueCode, ShamirCode
for order, k in [(5, 1), (2**8, 12), (3**5, 12), (2**31 - 1, 12)]:
    field = galois.GF(order)
    x = field.Random((k, 4), seed=0)
    g = lambda x: x * x[::-1]
    for build in HarmonicCode, LagrangeCode, ResidueCode, ShamirCode:
        code = build(field, k, 2)
        expected = sum(map(g, x), field.Zeros(4))
        assert np.array_equal(code.decode(map(g, code.encode(x))), expected), code
""")


def test_importing_needs_no_galois_and_building_compiles_nothing():
    run_fresh(f"""
import sys
from codedfit.coding import HarmonicCode, LagrangeCode, ResidueCode, ShamirCode
assert "galois" not in sys.modules
import galois
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    field = galois.GF({TRAINING_PRIME}, compile="python-calculate")
    for build in HarmonicCode, LagrangeCode, ResidueCode, ShamirCode:
        for degree in 2, 3:
            build(field, 6, degree)._program()
    LagrangeCode(field, 2, 2, stragglers=1)._decoder_for(range(5))
assert not compiled.buffer
""")
