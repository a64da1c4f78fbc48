"""Treating a new source the way a schema says the training data was treated."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...common import InputError, Mask, counted, quote
from .._columns import Parsed, find_rows, interpret
from .._dataset import Chunk, Scoring, Wanted
from .._grid import Grid
from .._options import ReadOptions
from .._schema import Schema, level_name
from .features import features
from .named import absence, as_trained


def scoring_set(grid: Grid, schema: Schema, options: ReadOptions) -> Scoring:
    grid, found = as_trained(grid, schema)
    if fault := absence(grid, [c.name for c in schema.inputs], found, "which the model needs"):
        raise InputError(fault)
    inputs, target = {found[c.name]: c for c in schema.inputs}, found.get(schema.target)
    wanted = {
        i: Wanted(column.name, "text" if column.levels else "number", levels=column.levels)
        for i, column in inputs.items()
    }
    if target is not None:
        wanted[target] = Wanted(schema.target, "number")
    # This finds a damaged line or a total before there is any output.
    reading = interpret(find_rows(grid, wanted, options, None, schema), wanted, options, schema)
    for i in inputs:
        if reading.columns[i].mixture:
            raise InputError(reading.fault(i))
    scan = reading.scan
    numeric = [i for i, column in reading.columns.items() if column.kind == "number"]
    strayed = [i for i in numeric if scan.profiles[i].strays]
    gappy = [i for i in numeric if i != target and scan.profiles[i].missing]
    gappy = [i for i in gappy if inputs[i].fill is None]
    counts: Counter[tuple[str, str, int]] = Counter()  # by verb, fault and column
    firsts: dict[tuple[str, str, int], str] = {}

    def note(verb: str, fault: str, i: int, part: Parsed, rows: Mask) -> None:
        if rows.any():
            counts[verb, fault, i] += int(rows.sum())
            firsts.setdefault((verb, fault, i), scan.cell(part, int(rows.argmax()), i))

    def chunks() -> Iterator[Chunk]:
        counts.clear()
        for part, x, y, unseen in features(reading, inputs, target, options.case):
            for i, rows in zip(gappy, np.isnan(scan.numbers(part, gappy)), strict=True):
                note("Cannot score", "a missing number", i, part, rows)
            for i, rows in zip(strayed, np.isinf(scan.numbers(part, strayed)), strict=True):
                verb = "Ignored the target in" if i == target else "Cannot score"
                note(verb, "a word, another unit or infinity", i, part, rows)
            for i, rows in unseen.items():
                baseline = quote(level_name(inputs[i].name, inputs[i].levels[0]))
                note("Scored", f"a level unseen in training as {baseline}", i, part, rows)
            x[~np.isfinite(x).all(axis=1)] = np.nan
            yield Chunk(x, np.where(np.isinf(y), np.nan, y))

    def notices() -> tuple[str, ...]:
        troubles = (
            f"{verb} {counted(rows, 'row')} with {fault} (the first: {firsts[verb, fault, i]})."
            for (verb, fault, i), rows in counts.items()
        )
        return (*(notice.text for notice in reading.notices), *troubles)

    return Scoring(chunks, notices)
