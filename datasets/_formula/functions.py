"""Logarithms, powers and splines with the same bits on every machine.

NumPy's own ``log`` and ``power`` differ in their last digit between processors and versions, and an
owner in a study must be able to make its sums again. So these use only what IEEE 754 defines
exactly: + − × ÷, square roots, rounding, and scaling by powers of two. Each is one call of NumPy,
which leaves a compiler nothing to fuse. Outside its domain, a function gives NaN or an infinity.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...common import Floats

_LN2, _LN10 = 0.6931471805599453, 2.302585092994046
_ATANH = [2 / odd for odd in range(1, 23, 2)]
_EXP = [1 / math.factorial(k) for k in range(15)]
_TENS = np.array([float(f"1e{power}") for power in range(-22, 23)])
_MOST_PRODUCTS = 64


def _polynomial(coefficients: Sequence[float], x: Floats) -> Floats:
    total = np.full(x.shape, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total *= x
        total += coefficient
    return total


def _split(x: Floats) -> tuple[Floats, Floats]:
    """(k, ln m) for x = m·2^k with m near 1, where ln m = 2 atanh((m − 1)/(m + 1))."""
    fraction, exponent = np.frexp(np.where(x > 0, x, np.nan))
    small = fraction < 0.7071067811865476
    fraction *= 1.0 + small
    ratio = (fraction - 1) / (fraction + 1)
    return exponent.astype(float) - small, ratio * _polynomial(_ATANH, ratio * ratio)


def log(x: Floats) -> Floats:
    twos, rest = _split(x)
    return twos * _LN2 + rest


def log2(x: Floats) -> Floats:
    twos, rest = _split(x)
    return twos + rest / _LN2


def log10(x: Floats) -> Floats:
    """Exact for powers of ten, so that one falls on the right side of a break."""
    found = log(x) / _LN10
    nearest = np.clip(np.rint(np.nan_to_num(found)), -22, 22)
    return np.where(x == _TENS[nearest.astype(int) + 22], nearest, found)


def log1p(x: Floats) -> Floats:
    whole = 1 + x
    return log(whole) + (x - (whole - 1)) / whole


def sqrt(x: Floats) -> Floats:
    return np.sqrt(x)


def power(base: Floats, exponent: Floats) -> Floats:
    """Small whole powers are products, and the others come from logarithms."""
    if exponent.size == 1 and (whole := exponent.item()) in range(1, _MOST_PRODUCTS):
        return _whole_power(base, int(whole))
    base, exponent = np.broadcast_arrays(base, exponent)
    twos = np.clip(exponent * log2(np.abs(base)), -1100, 1100)
    nearest = np.rint(np.nan_to_num(twos))
    found = np.ldexp(_polynomial(_EXP, (twos - nearest) * _LN2), nearest.astype(np.intc))
    parity = np.abs(np.fmod(exponent, 2))
    found *= np.where(base > 0, 1.0, np.select([parity == 0, parity == 1], [1.0, -1.0], np.nan))
    of_zero = np.select([exponent > 0, exponent == 0], [0.0, 1.0], np.nan)
    found = np.where(base == 0, of_zero, found)
    # Row by row, so that no value depends on the others in its chunk.
    is_whole = (exponent >= 1) & (exponent < _MOST_PRODUCTS) & (exponent == np.rint(exponent))
    for whole in np.unique(exponent[is_whole]):
        found[exponent == whole] = _whole_power(base[exponent == whole], int(whole))
    return found


def _whole_power(base: Floats, exponent: int) -> Floats:
    if exponent == 1:
        return base
    half = _whole_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def spline_piece(x: Floats, knots: Sequence[float], piece: int) -> Floats:
    """Column ``piece`` of the natural cubic spline, whose column 0 is x.

    It is 0 up to knot ``piece``, counted from 1, and straight beyond the last. This is the
    restricted cubic spline's truncated power basis, divided by the square of the knots' range.
    """
    if piece == 0:
        return x
    start, inner, last = knots[piece - 1], knots[-2], knots[-1]
    inside = np.minimum(x, last)
    rise, bend = np.maximum(inside - start, 0.0), np.maximum(inside - inner, 0.0)
    curve = rise * rise * rise - bend * bend * bend * ((last - start) / (last - inner))
    # Beyond the last knot the cubes would cancel, and take the digits with them.
    line = (x - inside) * (3 * (last - start) * (inner - start))
    found: Floats = (curve + line) / ((last - knots[0]) * (last - knots[0]))
    return found
