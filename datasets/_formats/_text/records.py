"""JSON with one object for each row: an array of them, held in memory, or JSON Lines, streamed."""

import itertools
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ....common import InputError
from ..._grid import Batch, Grid, Needs, make_grid
from ..._limits import MAX_JSON, MAX_LINE, check_columns, check_size
from ..typed import left_out, python_batches
from .lines import Text

_Records = Callable[[], Iterator[tuple[int, Any]]]


def read_json(text: Text, start: str) -> Grid:
    """`start` is the beginning of the text."""
    is_lines = _is_lines(text, start)
    records, index = (partial(_lines, text), []) if is_lines else _document(text)
    fullest: list[str] = []
    keys: Counter[str] = Counter()
    count = 0
    nested: set[str] = set()
    for _, record in records():
        if not isinstance(record, dict):
            raise _not_records(text)
        if len(record) > len(fullest):
            fullest = list(record)
        keys.update(record.keys())
        count += 1
        nested.update(key for key, value in record.items() if type(value) in (dict, list))
        check_columns(len(keys), text.name)
    # The last key is the default target, so it is a usual one, and last in the fullest record.
    places = {key: place for place, key in enumerate(fullest)}
    order = sorted(keys, key=lambda key: places.get(key, -1) if 2 * keys[key] > count else -1)
    names = [key for key in order if key not in nested]
    if nested and not names:
        raise _not_records(text)

    def batches(needs: Needs) -> Iterator[Batch]:
        rows = ((line, [record.get(name) for name in names]) for line, record in records())
        return python_batches(rows, len(names)) if names else iter(())

    grid = make_grid(text.name, names, batches, text.notices + left_out(sorted(nested)))
    unnamed = grid.unnamed | {i for i, name in enumerate(names) if name in index}
    return replace(grid, unit="line" if is_lines else "record", unnamed=unnamed, decimal=".")


def _is_lines(text: Text, start: str) -> bool:
    """Whether an object fills the first line, and more follows."""
    if not start.lstrip().startswith("{"):
        return False
    with text.open() as lines:
        head = "".join(itertools.islice(lines.pieces(), 2))[: 2 * MAX_LINE]
    first, _, rest = head.lstrip().partition("\n")
    try:
        json.loads(first)
    except ValueError:
        return False
    return bool(rest.strip())


def _lines(text: Text) -> Iterator[tuple[int, Any]]:
    for number, line in text.numbered():
        if line.strip():
            yield number, _decoded(line, number, text)


def _document(text: Text) -> tuple[_Records, list[str]]:
    """The records, and the keys that pandas has made up for an index without a name."""
    pieces: list[str] = []
    with text.open() as lines:
        for piece in lines.pieces():
            pieces.append(piece)
            check_size(sum(map(len, pieces)), MAX_JSON, text.name, "Save it as JSON Lines or CSV.")
    found = _decoded("".join(pieces).rstrip("\x1a"), 1, text)
    schema = found.get("schema") if isinstance(found, dict) else None
    keys = schema.get("primaryKey") if isinstance(schema, dict) else None
    index = [key for key in keys or () if re.fullmatch(r"index|level_\d+", str(key))]
    if isinstance(schema, dict) and _is_records(found.get("data")):
        found = found["data"]
    if not _is_records(found):  # A wrapper such as {"count": 9, "data": [...]}, or one record.
        tables = sorted(_tables(found), key=len)
        if len(tables) > 1 and len(tables[-1]) <= 3 * len(tables[-2]):
            raise _not_records(text)
        found = tables[-1] if tables else found if isinstance(found, list) else [found]
    return partial(enumerate, found, 1), index


def _is_records(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(type(item) is dict for item in value)


def _tables(value: Any) -> Iterator[list[Any]]:
    """The lists of objects within a document."""
    if _is_records(value):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _tables(item)


def _decoded(document: str, line: int, text: Text) -> Any:
    try:
        return json.loads(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{text.name}: line {line + error.lineno - 1} is not valid JSON ({error.msg}). "
            "Correct it, or save or copy the file again."
        ) from None


def _not_records(text: Text) -> InputError:
    return InputError(
        f"{text.name} is JSON, but not one list of records. Save an object for each row, as "
        "pandas does with to_json(orient='records')."
    )
