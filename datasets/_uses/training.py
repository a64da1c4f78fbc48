"""Deciding which rows of a source to train on, and saying what was left out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from msgspec import UNSET

from ...common import Floats, InputError, counted, listing, quote
from .._columns import Scan
from .._dataset import Chunk, Dataset, Table
from .._doubts import find_doubts
from .._file import changed
from .._grid import Grid
from .._levels import schema_case
from .._limits import MAX_SPELLINGS, check_columns
from .._options import ReadOptions
from .._rules import Notice
from .._schema import Input, NumberInput, Schema, TextInput, level_name
from .choosing import Choice, choose_columns, choose_levels, omissions
from .features import features

_RARE = 5


@dataclass
class _Census:
    """The `rows` that stay, with their `spellings` until those are too many, and their `means`.

    `gaps` counts each column's missing numbers in rows that have a target.
    """

    rows: int = 0
    spellings: dict[int, Counter[str]] = field(default_factory=dict)
    means: dict[int, float] = field(default_factory=dict)
    gaps: Counter[int] = field(default_factory=Counter)


def training_set(grid: Grid, options: ReadOptions) -> Dataset:
    choice = choose_columns(grid, options, needs_target=True)
    reading, scan, target = choice.reading, choice.reading.scan, choice.target or 0
    census = _take_census(choice, target, options.missing)
    losses = _losses(scan, target, census)
    levels, left_out, notices = choose_levels(choice, census.spellings, census.rows, options)
    inputs: dict[int, Input] = {}
    for i in sorted([*choice.numeric, *levels]):
        if len(levels.get(i, ())) == 1:
            left_out[i] = Notice("the same text in every row")
        elif i in levels:
            inputs[i] = TextInput(grid.names[i], tuple(levels[i]))
        elif options.missing == "mean" and i not in census.means:
            left_out[i] = Notice("no values")
        else:
            inputs[i] = NumberInput(grid.names[i], census.means.get(i))
    left_out |= choice.left_out
    omitted = omissions(grid, left_out)
    if not inputs:
        why = " ".join(notice.text for notice in omitted)
        raise InputError(
            f"{grid.source} has no column to use as a feature beside the target "
            f"{quote(grid.names[target])}. {why or 'If its rows have several, set --delimiter.'}"
        )
    common, own = options.markers(grid.names)
    units = {grid.names[i]: column.unit for i, column in reading.columns.items() if column.unit}
    schema = Schema(
        columns=grid.names[: max(set(range(len(grid.names))) - choice.padding) + 1],
        inputs=tuple(inputs.values()),
        target=grid.names[target],
        na=common,
        decimal="," if scan.plan.decimal == "," else ".",
        units=units or UNSET,
        case=schema_case(inputs.values(), options.case),
        na_by_column=own or UNSET,
    )
    check_columns(len(schema.features) + 1, f"With its text one-hot encoded, {grid.source}")

    def chunks() -> Iterator[Chunk]:
        for _, x, y, unseen in features(reading, inputs, target, options.case):
            kept = ~np.isnan(y[:, 0])
            if census.rows < scan.rows:
                kept &= ~np.isnan(x).any(axis=1)
            if any(mask[kept].any() for mask in unseen.values()):
                raise changed(grid.source)
            if kept.any():
                yield Chunk(x, y) if kept.all() else Chunk(x[kept], y[kept])

    lost = {"lacked a value": scan.rows - census.rows, "were not data": reading.rows_skipped}
    notices = [*choice.notices, *losses, *notices, *omitted]
    return Dataset(
        Table(schema.features, (schema.target,), census.rows, chunks),
        schema,
        notices=(*(notice.text for notice in notices), *_doubts(scan, [*choice.numeric, target])),
        rare_levels=tuple(
            f"{quote(level_name(column.name, level))} ({counted(levels[i][level], 'row')})"
            for i, column in inputs.items()
            for level in column.levels
            if levels[i][level] < _RARE
        ),
        columns_dropped=tuple(grid.names[i] for i in sorted(left_out)),
        guesses=frozenset(notice.rule for notice in notices if notice.rule),
        left_out={reason: rows for reason, rows in lost.items() if rows},
    )


def _take_census(choice: Choice, target: int, missing: str) -> _Census:
    """Apply --missing, and count the levels in the rows that stay."""
    scan = choice.reading.scan
    # Means are kept for every column, since a file to predict from may have gaps in any.
    numeric = [i for i in choice.numeric if missing == "mean" or scan.profiles[i].missing]
    if not (numeric or choice.text or scan.profiles[target].missing):
        return _Census(scan.rows)
    census = _Census(spellings={i: Counter() for i in choice.text})
    averaged: Counter[int] = Counter()
    for part in scan.parts():
        targeted = ~np.isnan(scan.numbers(part, [target])[0])
        kept = targeted.copy()
        for i, values in zip(numeric, scan.numbers(part, numeric), strict=True):
            gaps = targeted & np.isnan(values)
            census.gaps[i] += int(gaps.sum())
            if missing == "drop":
                kept &= ~gaps
            elif missing == "error" and gaps.any():
                raise InputError(
                    f"{scan.grid.source}: {scan.cell(part, int(gaps.argmax()), i)}, and --missing "
                    "error allows no missing numbers. Fill it in, or use --missing drop or mean."
                )
            elif missing == "mean" and len(values := values[targeted & ~gaps]):
                # Dividing first keeps the sum finite; clipping keeps a constant column constant.
                mean = float(np.clip((values / len(values)).sum(), values.min(), values.max()))
                averaged[i] += len(values)
                before = census.means.get(i, mean)
                census.means[i] = before + (mean - before) * (len(values) / averaged[i])
        census.rows += int(kept.sum())
        choice.reading.count(census.spellings, part, MAX_SPELLINGS, kept)
    return census


def _losses(scan: Scan, target: int, census: _Census) -> list[Notice]:
    """What the gaps have cost. It is an error if that is most of the rows."""
    names, untargeted = scan.grid.names, scan.profiles[target].missing
    gappy = [i for i, count in census.gaps.most_common() if count]
    blame = listing([f"{quote(names[i])} ({census.gaps[i]:,})" for i in gappy])
    usable = scan.rows - untargeted
    if 2 * census.rows < usable:
        raise InputError(
            f"{scan.grid.source}: {usable - census.rows:,} of {usable:,} rows lack a number "
            f"and would be dropped. Values are missing from {blame}. Leave out the worst, as "
            f"with --drop {quote(names[gappy[0]])}, or fill the gaps with --missing mean."
        )
    texts = []
    if untargeted:
        texts.append(
            f"Dropped {counted(untargeted, 'row')} without the target {quote(names[target])}."
        )
    if census.rows < usable:
        texts.append(
            f"Dropped {counted(usable - census.rows, 'row')} lacking a number; --missing mean "
            f"would fill the gaps. Values are missing from {blame}."
        )
    elif gappy:
        texts.append(f"Filled missing values with the column's mean in {blame}.")
    return [Notice(text) for text in texts]


def _doubts(scan: Scan, columns: Sequence[int]) -> list[str]:
    places = {scan.grid.names[i]: i for i in columns}

    def chunks(names: Sequence[str]) -> Iterator[dict[str, Floats]]:
        suspects = [places[name] for name in names]
        return (dict(zip(names, scan.numbers(p, suspects), strict=True)) for p in scan.parts())

    extremes = {name: scan.profiles[i].extremes for name, i in places.items()}
    return [doubt.advice for doubt in find_doubts(extremes, chunks)]
