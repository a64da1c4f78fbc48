"""What a table holds, as far as a study may know: from the table, or from its description."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from ...common import InputError, Progress, counted, quote, quoted
from ...datasets import (
    MISSING_LEVEL,
    ReadOptions,
    Source,
    column_names,
    describe_table,
    find_columns,
    fold,
    is_yes_no,
)
from .._terms import Column, read_description


class Outline:
    """A source's usable columns."""

    def __init__(self, source: str, columns: list[Column]) -> None:
        self.source, self.columns = source, columns
        self._exact = {column.name: column for column in columns}
        self._near = {fold(column.name): column for column in reversed(columns)}

    def find(self, name: str) -> Column | None:
        """The column of this name, or else of this name in another case."""
        return self._exact.get(name) or self._near.get(fold(name))


def outline_table(
    data: Source, reading: ReadOptions, min_count: int, progress: Progress, id_column: str = ""
) -> Outline:
    """A table's columns and levels, but for rare levels: only the caller hears of those."""
    found = describe_table(data, reading, id_column=id_column or None)
    for text in found.notices:
        progress.notice(text)
    columns = []
    for name, counts in found.columns:
        named = {level: rows for level, rows in counts.items() if level != MISSING_LEVEL}
        levels = tuple(level for level, rows in named.items() if rows >= min_count)
        if rare := [level for level in named if level not in levels]:
            progress.notice(
                f"{found.source}: left out {counted(len(rare), 'level')} of {quote(name)} with "
                f"fewer than {min_count} rows: {quoted(rare)}. Unless another owner has them, "
                "joining with those rows will take --drop-exposed."
            )
        if levels or not counts:
            columns.append(Column(name, levels))
    return Outline(found.source, columns)


def outline_all(
    sources: Sequence[Source],
    reading: ReadOptions,
    min_count: int,
    id_column: str,
    progress: Progress,
) -> list[Outline]:
    """Tables and descriptions alike. A name in an option need be in only one of them."""
    described = [
        read_description(Path(source)) if isinstance(source, str | os.PathLike) else None
        for source in sources
    ]
    choosing = reading.drop or reading.keep or reading.categorical
    names = [
        column_names(source, reading) if columns is None and choosing else
        tuple(column.name for column in columns or ())
        for source, columns in zip(sources, described, strict=True)
    ]  # fmt: skip
    known = list({fold(name): name for each in names for name in each}.values())

    def chosen(entries: Iterable[str], option: str) -> set[str]:
        return {fold(known[i]) for i in find_columns(entries, known, option)}

    target, key = fold(reading.target or ""), fold(id_column)
    dropped, categorical = (
        chosen(reading.drop, "--drop"),
        chosen(reading.categorical, "--categorical"),
    )
    if target in dropped | categorical:
        raise InputError(f"{quote(target)} is the target. Remove it from --drop and --categorical.")
    if reading.keep:
        dropped |= set(map(fold, known)) - chosen(reading.keep, "--keep") - {target}
    dropped.discard(key)

    outlines = []
    for source, columns, own in zip(sources, described, names, strict=True):
        if columns is None:
            options = replace(
                reading,
                keep=(),
                drop=tuple(name for name in own if fold(name) in dropped),
                categorical=tuple(name for name in own if fold(name) in categorical - dropped),
            )
            outlines.append(outline_table(source, options, min_count, progress, id_column))
            continue
        if key and key not in map(fold, own):
            progress.notice(
                f"{source} does not list {quote(id_column)}. That is as it should be if the ids "
                "are text. If they are numbers, check --id, or they will become a feature."
            )
        kept = [column for column in columns if fold(column.name) not in {*dropped, key}]
        for at, column in enumerate(kept):
            if fold(column.name) in categorical and not column.levels:
                raise InputError(
                    f"{source} describes {quote(column.name)} as numbers, without levels. Ask its "
                    "owner to run `codedfit study describe` again with that --categorical."
                )
            if fold(column.name) == target and column.levels and is_yes_no(column.levels):
                kept[at] = structs.replace(column, levels=())
        outlines.append(Outline(str(source), kept))
    return outlines
