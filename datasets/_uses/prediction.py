"""Treating a new source the way a schema says the training data was treated."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from ...common import InputError, counted, quote
from .._columns import Reading, find_rows, interpret
from .._dataset import Chunk, Scoring, Wanted
from .._grid import Grid
from .._options import ReadOptions
from .._schema import Input, Schema, level_name
from .features import FeatureBatch, features
from .named import absence, as_trained


def scoring_set(grid: Grid, schema: Schema, options: ReadOptions) -> Scoring:
    grid, found = as_trained(grid, schema)
    if fault := absence(grid, [c.name for c in schema.inputs], found, "which the model needs"):
        raise InputError(fault)
    inputs, target = {found[c.name]: c for c in schema.inputs}, found.get(schema.target)
    wanted = {i: Wanted.of(column) for i, column in inputs.items()}
    if target is not None:
        wanted[target] = Wanted(schema.target, "number")
    # This finds a damaged line or a total before there is any output.
    reading = interpret(find_rows(grid, wanted, options, None, schema), wanted, options, schema)
    for i in inputs:
        if reading.columns[i].mixture:
            raise InputError(reading.fault(i))
    log = _Log(reading, inputs, target)

    def chunks() -> Iterator[Chunk]:
        log.clear()
        for batch in features(reading, inputs, target, options.case):
            log.add(batch)
            batch.x[~np.isfinite(batch.x).all(axis=1)] = np.nan
            yield Chunk(batch.x, np.where(np.isinf(batch.y), np.nan, batch.y))

    return Scoring(chunks, lambda: (*(notice.text for notice in reading.notices), *log.notices()))


class _Log:
    """Counts each kind of trouble in each column, and keeps its first case."""

    def __init__(self, reading: Reading, inputs: Mapping[int, Input], target: int | None) -> None:
        self._scan, self._inputs, self._target = reading.scan, inputs, target
        profiles, numeric = (
            self._scan.profiles,
            [i for i, c in reading.columns.items() if c.kind == "number"],
        )
        self._gappy = [
            i for i in numeric if profiles[i].missing and i != target and inputs[i].fill is None
        ]
        self._strayed = [i for i in numeric if profiles[i].strays]
        self.clear()

    def clear(self) -> None:
        self._counts: Counter[tuple[str, int]] = Counter()
        self._first: dict[tuple[str, int], str] = {}

    def add(self, batch: FeatureBatch) -> None:
        scan, part = self._scan, batch.part
        kinds = {
            "missing": zip(self._gappy, np.isnan(scan.numbers(part, self._gappy)), strict=True),
            "unusable": zip(
                self._strayed, np.isinf(scan.numbers(part, self._strayed)), strict=True
            ),
            "unseen": iter(batch.unseen.items()),
        }
        for kind, masks in kinds.items():
            for i, mask in masks:
                if mask.any():
                    self._counts[kind, i] += int(mask.sum())
                    self._first.setdefault((kind, i), scan.cell(part, int(mask.argmax()), i))

    def notices(self) -> Iterator[str]:
        for (kind, i), count in self._counts.items():
            rows, first = counted(count, "row"), f"(the first: {self._first[kind, i]})"
            fault = "a missing number" if kind == "missing" else "a word, another unit or infinity"
            if kind == "unseen":
                baseline = quote(level_name(self._inputs[i].name, self._inputs[i].levels[0]))
                yield f"Scored {rows} with a level unseen in training as {baseline} {first}."
            elif i == self._target:
                yield f"Ignored the target in {rows} with {fault} {first}."
            else:
                yield f"Cannot score {rows} with {fault} {first}."
