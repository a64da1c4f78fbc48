"""The stack: every model's [1 | X | y] side by side, with zeros in the rows that it leaves out.

Two models on nearly the same rows can be subtracted. Whatever the analyst can get that way is part
of the stack's Gram matrix, so leverage is checked on the stack.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...coding._numbers import FixedPoint
from ...common import Floats, Indices
from .survey import Survey, rounded
from .table import OwnTable, Rows, chunk_rows

Array = TypeVar("Array", Floats, Indices)

#: The stack is rounded already, and this precision changes nothing in it.
STACK_BITS = 64


class Layer(NamedTuple):
    """A model's table, the precision at which it is summed, and what messages call it."""

    found: Survey
    bits: int
    label: str


class _Piece(NamedTuple):
    """A layer's columns that no earlier one has, and whether its rows are new too."""

    layer: Layer
    columns: list[int]
    ones: bool


def stack_width(layers: Sequence[Layer]) -> int:
    return sum(piece.ones + len(piece.columns) for piece in _pieces(layers))


def stack(layers: Sequence[Layer]) -> OwnTable:
    """Its rows are those of any layer, and its columns are named by their layers' labels."""
    pieces = _pieces(layers)
    names = tuple(p.layer.label for p in pieces for _ in range(p.ones + len(p.columns)))

    def chunks() -> Iterator[Rows]:
        for lines, parts in aligned([_rounded(piece) for piece in pieces], chunk_rows(len(names))):
            x, start = np.zeros((len(lines), len(names)), order="F"), 0
            for values, own in parts:
                rows = slice(None) if len(own) == len(lines) else np.searchsorted(lines, own)
                x[rows, start : start + values.shape[1]] = values
                start += values.shape[1]
            yield Rows(x, lines, np.zeros((len(lines), 0), np.int64))

    first = layers[0].found.table
    # Only progress is measured against the rows, and the survey counts them itself.
    return OwnTable(
        first.source, first.unit, names, max(each.found.table.rows for each in layers), chunks
    )


def _pieces(layers: Sequence[Layer]) -> list[_Piece]:
    seen: set[Hashable] = set()
    pieces = []
    for layer in layers:
        found = layer.found
        exponents = found.fixed_point(layer.bits).exponents.tolist()
        keys = [(found.lines, *key) for key in zip(found.table.origins, exponents, strict=True)]
        columns = [j for j, key in enumerate(keys) if key not in seen and found.statistics.reach[j]]
        if columns or found.lines not in seen:
            pieces.append(_Piece(layer, columns, found.lines not in seen))
        seen.update([found.lines, *keys])
    return pieces


def _rounded(piece: _Piece) -> Iterator[tuple[Floats, Indices]]:
    """About their means, which spans the same, since the ones are there too."""
    (found, bits, _), columns, ones = piece
    whole = found.fixed_point(bits)
    fixed = FixedPoint(whole.exponents[columns], whole.centres[columns])
    for part in found.table.chunks():
        values = np.ones((len(part.x), ones + len(columns)), order="F")
        values[:, int(ones) :] = rounded(part.x[:, columns], fixed) * 2.0**-bits
        yield values, part.lines


def aligned(
    streams: list[Iterator[tuple[Array, Indices]]], most: int
) -> Iterator[tuple[Indices, list[tuple[Array, Indices]]]]:
    """Runs of lines, each with every stream's rows among them."""
    held = [next(stream) for stream in streams]
    while ahead := [lines for _, lines in held if len(lines)]:
        first = min(lines[0] for lines in ahead)
        end = min(first + most - 1, *(lines[-1] for lines in ahead))
        parts, present = [], np.zeros(end - first + 1, bool)
        for k, (values, lines) in enumerate(held):
            count = int(np.searchsorted(lines, end, "right"))
            parts.append((values[:count], lines[:count]))
            present[lines[:count] - first] = True
            rest = values[count:], lines[count:]
            held[k] = rest if count < len(lines) else next(streams[k], rest)
        yield first + np.flatnonzero(present), parts
