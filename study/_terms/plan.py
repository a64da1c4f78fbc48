"""The analyst's plan: a title, a codebook and models, which ``create`` copies into the study."""

import math
import sys
from typing import NamedTuple

import msgspec
from msgspec import Struct

from ...datasets import clean
from .terms import Column, ModelEntry
from .toml import Document, entries, label, opened

_ADVICE = "It has a title, [columns] and [models], as in docs/analyst.md."


class AnalysisPlan(NamedTuple):
    title: str = ""
    columns: tuple[Column, ...] = ()
    models: tuple[ModelEntry, ...] = ()


class _Column(Struct, forbid_unknown_fields=True):
    unit: str = ""
    range: tuple[float, float] | None = None
    levels: tuple[str | float, ...] = ()
    missing: tuple[str | float, ...] = ()
    note: str = ""
    varies: bool = False
    owner: str = ""


class _Model(Struct, forbid_unknown_fields=True):
    formula: str
    where: str = ""
    without: tuple[str, ...] = ()
    by_site: tuple[str, ...] = ()


def read_plan(document: Document) -> AnalysisPlan:
    """Only its form is checked here. What it says is checked as part of the study."""
    with opened(document, "plan", _ADVICE) as plain:
        title = msgspec.convert(plain.pop("title", ""), str)
        columns = entries(plain.pop("columns", {}), _Column, "column")
        models = entries(plain.pop("models", {}), _Model, "model")
        if plain:
            raise ValueError(f"it has the unknown key {next(iter(plain))!r}")
    return AnalysisPlan(
        title,
        tuple(_column(name, entry) for name, entry in columns.items()),
        tuple(
            ModelEntry(
                name, _one_line(entry.formula), _one_line(entry.where), entry.without, entry.by_site
            )
            for name, entry in models.items()
        ),
    )


def _column(name: str, entry: _Column) -> Column:
    # JSON, and so the hash, has no infinity.
    ends = (
        math.copysign(sys.float_info.max, end) if math.isinf(end) else end
        for end in entry.range or ()
    )
    return Column(
        clean(name),
        levels=tuple(clean(label(level)) for level in entry.levels),
        owner=entry.owner,
        note=entry.note,
        unit=entry.unit,
        range=tuple(ends),
        missing=tuple(map(label, entry.missing)),
        varies=entry.varies,
    )


def _one_line(text: str) -> str:
    return " ".join(text.split())
