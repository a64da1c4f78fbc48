"""Vectors of eight 64-bit lanes for kernels, and arithmetic modulo a prime on them.

LLVM's own vectorizer does not find the 32 × 32 → 64-bit multiply reliably, so the kernels name
their vectors. A vector read from memory holds sixteen residues, two to a lane.
"""

from typing import Any

from .marks import inline, instruction

Lanes = Any

# An index counts elements from the start of the array, and is not checked.
load = instruction("load")  # (array, index)
store = instruction("store")  # (array, index, lanes)
load_first = instruction("load_first")  # (array, index, count): only so many residues
store_first = instruction("store_first")  # (array, index, count, lanes)
store_total = instruction("store_total")  # (array, index, lanes): their sum, wrapping around
prefetch = instruction("prefetch")  # (array, index); a hint, and harmless past the array's end
splat = instruction("splat")  # one number in every lane
add = instruction("add")
subtract = instruction("subtract")
mul = instruction("mul")  # of the low halves
times = instruction("times")  # the signed low halves of x by the whole lanes of y, wrapping around
high = instruction("high")
tally = instruction("tally")  # in each half of each lane: x + (y >> 8), signed
pack = instruction("pack")  # (low halves, high halves)
_high31 = instruction("high31")  # all but the low 31 bits
trim = instruction("trim")  # in each half of each lane: x − y, or x if that is less than y
centre = instruction("centre")  # (residues, p): each as a signed number between −p/2 and p/2
# (target, index, source, index, stride): sixteen rows of sixteen columns that are ``stride`` apart.
# A row becomes two vectors, with its even and its odd columns in their low halves.
transpose = instruction("transpose")
eight_rows = instruction("eight_rows")  # (array, index): every other vector of what that wrote
mix = instruction("mix")  # (rows, array, index): Σₖ rows[k] · array[index + k], all signed
dot64 = instruction("dot64")  # (array, i, j): Σₖ array[i + k] · array[j + k], signed, eight a lane


@inline
def fold(x: Lanes, p: int) -> Lanes:
    """Shrink any 64-bit lanes, modulo p = 2³¹ − k, to below 2³²(2k + 1).

    That leaves room to add four products of residues, as 4(p − 1)² < 2⁶⁴ − 2³⁴k.
    """
    return subtract(x, mul(high(x), splat(2 * p)))


@inline
def finish(x: Lanes, p: int) -> Lanes:
    """Reduce folded lanes to [0, p). Needs k < 2¹⁴."""
    return trim(subtract(x, mul(_high31(x), splat(p))), splat(p))


@inline
def wrap(x: Lanes, p: int) -> Lanes:
    """The residues of sixteen signed 32-bit integers that are smaller than p."""
    minus = splat((1 << 32) - p)
    return trim(x, pack(minus, minus))


@inline
def dot4(
    x0: Lanes, y0: Lanes, x1: Lanes, y1: Lanes, x2: Lanes, y2: Lanes, x3: Lanes, y3: Lanes
) -> Lanes:
    """Σ xᵢyᵢ over the low halves, unreduced."""
    return add(add(mul(x0, y0), mul(x1, y1)), add(mul(x2, y2), mul(x3, y3)))
