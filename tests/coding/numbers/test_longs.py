"""Arrays of long integers against Python's own."""

import operator
import random

import numpy as np
import pytest

from codedfit.coding._numbers import LongMatrix, Longs, Moduli

EDGES = [s * (2**k + d) for k in (0, 31, 32, 63, 64, 95, 200) for d in (-1, 0, 1) for s in (1, -1)]


def drawn(seed, shape):
    """Of many sizes, some with long runs of zeros below."""
    rng = random.Random(seed)
    values = [
        rng.choice([1, -1]) * rng.getrandbits(rng.randrange(1, 130)) << rng.choice([0, 7, 300])
        for _ in range(np.prod(shape))
    ]
    return np.array(values, object).reshape(shape)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul])
@pytest.mark.parametrize(
    ("left", "right"),
    [
        (np.array(EDGES, object)[:, None], np.array(EDGES, object)),
        (drawn(0, (9, 9)), drawn(1, (9, 1))),
        (drawn(2, (5000,)), -(2**70)),
        (np.zeros(3, object), drawn(3, (2, 3))),
        (2**31, -(2**31)),
    ],
)
def test_arithmetic_equals_pythons(operation, left, right):
    found, expected = operation(Longs.of(left), Longs.of(right)), operation(left, right)
    assert found.shape == np.shape(expected)
    assert np.all(found.integers() == expected)
    np.testing.assert_allclose(found.floats(), np.array(expected, float), rtol=1e-15)


def test_bytes_are_twos_complement():
    values = [*EDGES, *drawn(4, (5000,)), 2**639 - 1, -(2**639)]
    packed = b"".join(value.to_bytes(80, "little", signed=True) for value in values)
    assert Longs.of(values).pack(80) == packed
    assert Longs.unpack(packed, 80).integers().tolist() == values


@pytest.mark.parametrize("value", [2**63, -(2**63) - 1, 2**64, -(2**64), 2**96 - 1, 2**200])
def test_an_entry_that_does_not_fit_is_not_wrapped(value):
    with pytest.raises(OverflowError):
        Longs.of([1, value]).pack(8)


def test_only_the_digits_in_use_are_kept():
    assert list(Longs.of([5 << 384, -3 << 384]).digits) == [12]


@pytest.mark.parametrize("matrix", [drawn(5, (6, 6)) >> 340, np.zeros((6, 6), object)])
def test_indexing_and_matrices_keep_the_values(matrix):
    primes = Moduli(10**6, 6, 64).primes
    residues = np.array([matrix % p for p in primes.tolist()], np.uint32)
    longs = LongMatrix.of_residues(residues, primes).longs()
    for index in (0, (2, 3), np.triu_indices(6), np.s_[1:, None, 2], np.ix_([4, 0], [1, 1])):
        assert longs[index].shape == np.shape(matrix[index])
        assert np.all(longs[index].integers() == matrix[index])
    assert (LongMatrix.of_longs(longs).integers() == matrix).all()
