"""An owner's file, as the codebook's columns. The owner's map says how the two meet."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common import Floats, InputError, quote
from ...datasets import (
    Arithmetic,
    Block,
    NamedColumns,
    ReadOptions,
    Source,
    Values,
    Wanted,
    as_number,
    fold,
    open_columns,
    parse_arithmetic,
)
from .._terms import Column, Map, Mapped, Terms

#: The code of a level that the codebook lacks. A number that it cannot use becomes infinity.
UNKNOWN = -2
#: How many cells each missing value has taken, by (column, value).
Marked = Counter[tuple[str, str]]


@dataclass(frozen=True)
class OwnFile:
    """What an owner gives to ``join``."""

    data: Source
    reading: ReadOptions = field(default_factory=ReadOptions)
    map: Map = field(default_factory=dict)
    #: Where the map was read from, if from a file.
    map_file: str = ""


class Stretch(NamedTuple):
    """Consecutive rows of the file."""

    values: Values
    #: As the file has them.
    block: Block


def source_names(name: str, owner_map: Map) -> set[str]:
    """What a study's column is called, in the study and in the owner's file."""
    mapped = owner_map.get(fold(name), Mapped())
    arithmetic = _arithmetic(mapped.source)
    return set(
        map(fold, [name, mapped.source or name, *(arithmetic.columns if arithmetic else ())])
    )


class Origin:
    """Where one of the codebook's columns comes from: the file's ``names``, through the map."""

    def __init__(self, column: Column, mapped: Mapped) -> None:
        self.column, self.mapped = column, mapped
        self.is_text = bool(column.levels) or any(as_number(key) is None for key in mapped.recode)
        arithmetic = _arithmetic(mapped.source)
        is_name = arithmetic is not None and arithmetic.operation == "column"
        self.name = arithmetic.name if arithmetic and is_name else mapped.source or column.name
        #: Until the file shows that it has a column of the very ``name``.
        self.arithmetic = None if is_name or column.levels or mapped.recode else arithmetic

    @property
    def names(self) -> tuple[str, ...]:
        return self.arithmetic.columns if self.arithmetic else (self.name,)

    def wanted(self) -> Iterator[Wanted]:
        markers = (*self.mapped.missing, *self.column.missing)
        for name in dict.fromkeys([self.name, *self.names]):
            if self.is_text:
                expected = (*self.mapped.recode, *self.column.levels, *markers)
                yield Wanted(name, "text", levels=tuple(dict.fromkeys(expected)))
            else:
                words = tuple(marker for marker in markers if as_number(marker) is None)
                yield Wanted(name, "number", missing=words)

    def recoded(self, label: str) -> str | None:
        """What a label of the file stands for, or None if it is missing."""
        if _find(label, self.mapped.missing) is not None:
            return None
        if (key := _find(label, list(self.mapped.recode))) is not None:
            label = self.mapped.recode[key]
        return label if label and _find(label, self.column.missing) is None else None

    def meaning(self, label: str, decimal: str) -> float:
        """A label's number, or its place among the levels."""
        levels, value = self.column.levels, self.recoded(label)
        if value is None:
            return -1 if levels else np.nan
        if levels:
            return levels.index(value) if value in levels else UNKNOWN
        return _spelled_number(value, decimal if value == label else ".")


class MappedFile:
    """Every row of the file. Its ``origins`` are those of the columns that it can give."""

    def __init__(self, own: OwnFile, terms: Terms, columns: Sequence[Column]) -> None:
        origins = [Origin(column, own.map.get(fold(column.name), Mapped())) for column in columns]
        self._id = own.map.get(fold(terms.id_column), Mapped())
        self.id_name = self._id.source or terms.id_column
        if self._id.recode or self._id.missing:
            raise InputError("the map may give the id only `from` and `strip`. Remove the rest.")
        for origin in origins:
            _check_entry(origin)
        self.read: NamedColumns = open_columns(
            own.data,
            _merged([wanted for origin in origins for wanted in origin.wanted()]),
            replace(own.reading, literal_na=terms.missing),
            id_column=self.id_name or None,
        )
        found = self.read.columns
        for origin in origins:
            if origin.name in found:
                origin.arithmetic = None
        self.origins = {o.column.name: o for o in origins if all(n in found for n in o.names)}
        self.lacking = [origin for origin in origins if origin.column.name not in self.origins]
        self._levels = {name: origin.column.levels for name, origin in self.origins.items()}
        self._tables: dict[str, NDArray[Any]] = {}

    def parts(self, names: Sequence[str], marked: Marked | None = None) -> Iterator[Stretch]:
        """One pass over some of the codebook's columns."""
        return self._parts(names, [], marked)

    def ids(self, names: Sequence[str]) -> Iterator[tuple[Values, list[str]]]:
        """The same, with each row's id."""
        for values, block in self._parts(names, [self.id_name], None):
            ids, prefix = block.ids or [], self._id.strip
            yield values, [_without_prefix(text, prefix) for text in ids] if prefix else ids

    def sources(self, name: str) -> Iterator[dict[str, Floats]]:
        """The file's own numbers, in the rows where they give one of the codebook's columns."""
        for values, block in self._parts([name], [], None):
            used = np.isfinite(values.columns[name])
            yield {each: self.numbers(each, block)[used] for each in self.origins[name].names}

    def _parts(
        self, names: Sequence[str], more: list[str], marked: Marked | None
    ) -> Iterator[Stretch]:
        origins = [self.origins[name] for name in names]
        needed = list(dict.fromkeys(name for origin in origins for name in origin.names))
        for block in self.read.chunks(needed + more):
            columns = {o.column.name: self._column(o, block, marked) for o in origins}
            yield Stretch(Values(columns, self._levels, block.lines, self.read.unit), block)

    def _column(self, origin: Origin, block: Block, marked: Marked | None) -> NDArray[Any]:
        name = origin.column.name
        if origin.is_text:
            if name not in self._tables:
                labels = [*self.read.columns[origin.name].levels, ""]
                kind = np.int64 if origin.column.levels else float
                self._tables[name] = np.array(
                    [origin.meaning(label, self.read.decimal) for label in labels], kind
                )
            table: NDArray[Any] = self._tables[name][block.codes[origin.name]]
            return table
        raw = {
            each: _set_aside(self.numbers(each, block), origin.mapped.missing, name, marked)
            for each in origin.names
        }
        numbers = raw[origin.names[0]]
        for old, new in origin.mapped.recode.items():  # all of which are numbers here
            hits = raw[origin.name] == as_number(old)
            numbers = np.where(
                hits, _spelled_number(new, ".") if origin.recoded(old) else np.nan, numbers
            )
        if origin.arithmetic:
            numbers = origin.arithmetic.evaluate(Values(raw, {}, block.lines))
            gaps = np.logical_or.reduce([np.isnan(column) for column in raw.values()])
            numbers = np.where(np.isnan(numbers) & ~gaps, np.inf, numbers)
        return _set_aside(numbers, origin.column.missing, name, marked)

    def numbers(self, name: str, block: Block) -> Floats:
        """One of the file's own columns."""
        if name in block.numbers:
            return block.numbers[name]
        # Another of the codebook's columns takes this one as text.
        labels = self.read.columns[name].levels
        table = np.array([*(_spelled_number(label, self.read.decimal) for label in labels), np.nan])
        numbers: Floats = table[block.codes[name]]
        return numbers


def _spelled_number(label: str, decimal: str) -> float:
    """Infinity, unless it is plainly one: beside decimal commas, a point may group thousands."""
    number = None if decimal == "," and "." in label else as_number(label.replace(decimal, "."))
    return np.inf if number is None else number


def _arithmetic(text: str) -> Arithmetic | None:
    with suppress(InputError):
        return parse_arithmetic(text) if text else None
    return None


def _check_entry(origin: Origin) -> None:
    column, mapped = origin.column, origin.mapped
    if mapped.strip:
        raise InputError(f"the map gives {quote(column.name)} `strip`, which is for the id alone.")
    for value in mapped.recode.values():
        is_known = value in column.levels if column.levels else as_number(value) is not None
        if not (is_known or value in ("", *column.missing)):
            choices = ", ".join(map(quote, column.levels[:20])) or "numbers"
            raise InputError(
                f"the map recodes {quote(column.name)} to {quote(value)}, and the study has only "
                f"{choices}. Use those, or list the file's value under `missing`."
            )


def _merged(wanted: list[Wanted]) -> list[Wanted]:
    """One for each name: as text if any takes it so."""
    by_name: dict[str, Wanted] = {}
    for new in wanted:
        old = by_name.setdefault(new.name, new)
        if old is not new:
            kind = "text" if "text" in (old.kind, new.kind) else new.kind
            by_name[new.name] = Wanted(
                new.name, kind, old.missing + new.missing, old.levels + new.levels
            )
    return list(by_name.values())


def _find(label: str, among: Sequence[str]) -> str | None:
    """The same label, or the same number."""
    if label in among:
        return label
    number = as_number(label)
    return None if number is None else next((e for e in among if as_number(e) == number), None)


def _set_aside(numbers: Floats, markers: Sequence[str], name: str, marked: Marked | None) -> Floats:
    for marker in markers:
        if (number := as_number(marker)) is not None:
            hits = numbers == number
            if marked is not None:
                marked[name, marker] += int(hits.sum())
            numbers = np.where(hits, np.nan, numbers)
    return numbers


def _without_prefix(text: str, prefix: str) -> str:
    text = text.strip()
    return text[len(prefix) :] if text[: len(prefix)].casefold() == prefix.casefold() else text
