"""The rule --max-leverage. Row m of M = [1 | X | y] has leverage h = mᵀ(MᵀM)⁺m.

At h = 1 some combination of the columns is zero in every other row, and MᵀM times that
combination is the row itself. M is the table as it is rounded, since the sums are of that: two
close columns may round alike in all rows but one.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...coding._numbers import FixedPoint
from ...common import Floats, Indices, Progress
from .survey import Survey, rounded

#: Below this singular value, of columns of norm 1, a float's error may be much of a row's part.
_FAINT = 1e-9
_EPSILON = 2.0**-50  # a few float spacings
_CLEAR = 4  # times its error, for a row's part in a faint combination to count


class _Metric(NamedTuple):
    """h = base + ‖white‖², where white is prepare(x) · whitening, after ``clean`` if there is one.

    The last columns of prepare(x) are the table's ``columns``.
    """

    columns: Indices
    prepare: Callable[[Floats], Floats]
    whitening: Floats
    base: float = 0.0
    clean: Callable[[Floats, Floats], None] | None = None


def high_leverage(
    found: Survey, bits: int, most: float, progress: Progress
) -> dict[tuple[str, ...], list[int]]:
    """The lines of leverage above ``most``, by the columns that it mostly comes from."""
    table = found.table
    if most >= 1:
        return {}
    progress.stage("Checking each row's leverage", table.rows)
    quick = _from_scatter(found, bits)
    if quick and _ceiling(found, quick) < most:  # as in most long tables
        return {}
    columns, prepare, whitening, base, clean = quick or _from_rows(found, bits)
    lines: dict[tuple[str, ...], list[int]] = {}
    done = 0
    for part in table.chunks():
        prepared = prepare(part.x)
        white = prepared @ whitening
        if clean:
            clean(prepared, white)
        for row in np.flatnonzero(base + np.einsum("ij,ij->i", white, white) > most):
            parts = np.abs(prepared[row] * (whitening @ white[row]))
            terms = parts[len(parts) - len(columns) :]
            chief = columns[terms >= terms.max(initial=0) / 5]
            names = tuple(dict.fromkeys(table.names[j] for j in chief))
            lines.setdefault(names, []).append(int(part.lines[row]))
        progress.advance(done := done + len(part.x))
    return lines


def _from_scatter(found: Survey, bits: int) -> _Metric | None:
    """The quick way, unless the columns are so nearly dependent that any rounding could matter."""
    statistics = found.statistics
    varying = np.flatnonzero(statistics.reach)
    spreads = statistics.deviation[varying]
    if not ((spreads > 1e-100) & (spreads < 1e100)).all():  # their squares were out of range
        return None
    norms = np.sqrt(found.scatter.diagonal()[varying])
    try:
        lower = np.linalg.cholesky(found.scatter[np.ix_(varying, varying)] / norms / norms[:, None])
    except np.linalg.LinAlgError:
        return None
    inverse = np.linalg.inv(lower).T
    # The least eigenvalue is at least one over the inverse's sum of squares.
    if not (inverse**2).sum() * max(1e-8, len(varying) * 4.0 ** (10 - bits)) < 1:
        return None
    whitening = np.zeros((len(found.scatter), len(varying)))
    whitening[varying] = inverse / norms[:, None]
    mean = statistics.origin + statistics.offset
    return _Metric(np.arange(len(mean)), lambda x: x - mean, whitening, 1 / statistics.rows)


def _ceiling(found: Survey, quick: _Metric) -> float:
    """No row has more: this one is at each column's extreme, with the worst signs for each term."""
    farthest = found.statistics.reach + np.abs(found.statistics.offset)
    white = farthest @ np.abs(quick.whitening)
    return quick.base + float(white @ white)


def _from_rows(found: Survey, bits: int) -> _Metric:
    """By QR, since MᵀM in floats would lose a total that is off by a cent in one row.

    A faint combination may be zero in every row, or in all but one. No floor under its singular
    value could tell which, as that one row's part shrinks with more rows. So each row's part is
    set against that row's own float error.
    """
    table, whole = found.table, found.fixed_point(bits)
    varying = np.flatnonzero(found.statistics.reach)
    fixed = FixedPoint(whole.exponents[varying], whole.centres[varying])
    unit = 2.0 ** -((found.statistics.rows.bit_length() + 1) // 2)  # about 1/√n, and exact

    def prepare(x: Floats) -> Floats:
        return np.insert(rounded(x[:, varying], fixed) * (unit * 2.0**-bits), 0, unit, axis=1)

    values, directions = _singular(prepare(part.x) for part in table.chunks())
    is_firm = values > _FAINT
    firm, faint = directions[is_firm].T / values[is_firm], directions[~is_firm].T
    if not faint.size:
        return _Metric(varying, prepare, firm)

    # The factorization's own error grows with the rows, and one more pass takes most of it out.
    overlap = np.zeros((firm.shape[1], faint.shape[1]))
    for prepared in (prepare(part.x) for part in table.chunks()):
        overlap += (prepared @ firm).T @ (prepared @ faint)
    faint = faint - firm @ overlap

    def error(prepared: Floats, white: Floats) -> Floats:
        """That of a row's product, and what an error in the direction does to that row."""
        sizes = np.linalg.norm(prepared, axis=1) + values[0] * np.linalg.norm(white, axis=1)
        bound: Floats = _EPSILON * sizes[:, None]
        return bound

    def residuals(prepared: Floats) -> Floats:
        parts = prepared @ faint
        return np.where(np.abs(parts) > error(prepared, prepared @ firm), parts, 0.0)

    norms, turns = _singular(residuals(prepare(part.x)) for part in table.chunks())
    is_real = norms > _EPSILON * unit
    norms, count = norms[is_real], firm.shape[1]

    def clean(prepared: Floats, white: Floats) -> None:
        parts = white[:, count:]
        parts[np.abs(parts) * norms <= _CLEAR * error(prepared, white[:, :count])] = 0.0

    whitening = np.hstack([firm, faint @ turns[is_real].T / norms])
    return _Metric(varying, prepare, whitening, clean=clean)


def _singular(parts: Iterable[Floats]) -> tuple[Floats, Floats]:
    """The singular values and right vectors of the parts, one below another."""
    triangle = None
    for part in parts:
        stacked = part if triangle is None else np.vstack([triangle, part])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
    assert triangle is not None
    _, values, directions = np.linalg.svd(triangle, full_matrices=False)
    return values, directions
