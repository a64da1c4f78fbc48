"""Whether a file writes 1.5 or 1,5, and so what it means by 1,234."""

from collections.abc import Sequence

import pyarrow as pa

from ._cells import matches, trimmed
from ._grid import Grid
from ._spelling import NUMBER
from ._table import DataError

_ENOUGH = 2000  # cells of one column, to take its vote


def find_decimal(grid: Grid, columns: Sequence[int], fallback: str | None = None) -> str:
    """The decimal mark of most numbers that can be read in only one way.

    If there is none, and the doubt matters, use `fallback` or refuse.
    """
    doubts: dict[str, str] = {}
    for batch in grid.batches():
        votes = {".": 0, ",": 0}
        for i in columns:
            if not pa.types.is_string(batch.columns[i].type):
                continue
            rows = matches(batch.columns[i], "[.,]").nonzero()[0]
            for start in range(0, len(rows), _ENOUGH):
                part = rows[start : start + _ENOUGH]
                text = trimmed(batch.columns[i].take(part))
                point, comma = matches(text, NUMBER["."]), matches(text, NUMBER[","])
                votes["."] += int((point & ~comma).sum())
                votes[","] += int((comma & ~point).sum())
                if (point != comma).any():
                    break
                for mark in ".,":
                    either = part[point & matches(text, f"[{mark}]")]
                    if len(either) and mark not in doubts:
                        doubts[mark] = grid.cell(batch, int(either[0]), i)
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        if grid.delimiter == "," and "," not in doubts:
            return "."
    if grid.delimiter == ",":
        if "," in doubts:
            notice = f"Read commas as thousands separators: {doubts[',']}. If not, add --decimal ,"
            grid.notices[notice] = None
        return "."
    # Semicolons are the mark of the locales in which 1.234 is a whole number.
    doubt = doubts.get(",") or (doubts.get(".") if grid.delimiter == ";" else None)
    if doubt and not fallback:
        raise DataError(
            f"{grid.source}: {doubt}, and no other number shows whether that mark separates "
            "decimals or thousands. Name the decimal mark: --decimal . or --decimal ,"
        )
    return fallback if doubt and fallback else "."
