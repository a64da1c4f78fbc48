"""Choosing a model among columns that are already encoded.

--formula can do all that their sums allow. --keep, --drop and --target choose whole columns.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

from msgspec import UNSET
from msgspec.structs import replace

from ...common import InputError, OptionError, Setting, counted, quote, quoted
from ...datasets import (
    MISSING_LEVEL,
    NumberInput,
    ReadOptions,
    Schema,
    Variable,
    find_columns,
    find_target,
    find_unkept,
)
from .._encoding import Moments, recode
from .job import Job

_NO_FEATURE = "No column is left to be a feature. Give more to --keep, or fewer to --drop."


@dataclass(frozen=True)
class Selection:
    """The model to fit, from the `encoded` one. `left_out` are the columns that it does not use."""

    encoded: Schema
    schema: Schema
    intercept: bool
    left_out: tuple[str, ...]

    @property
    def has_same_columns(self) -> bool:
        if self.schema is self.encoded:
            return True
        before, after = ([f.atoms for f in each.layout] for each in (self.encoded, self.schema))
        return before == after

    def moments(self, moments: Moments, source: str) -> Moments:
        """Of the chosen model, from those of the encoded one."""
        return recode(moments, self.encoded.layout, self.schema, source, intercept=self.intercept)

    def notices(self, rows_dropped: int) -> Iterator[str]:
        """How the fit may differ from one of these columns alone."""
        for column in self.encoded.inputs:
            if column.fill is not None and column.name in self.schema.model.target.columns:
                yield f"any missing values of {quote(column.name)} were encoded as its mean."
        gappy = [column.name for column in self.schema.inputs if MISSING_LEVEL in column.levels]
        if gappy and self.schema.formula:
            yield (
                f"a gap in {quoted(gappy)} was encoded as a level of its own, so those rows stay "
                "in. To leave them out, encode again with --formula."
            )
        if self.left_out and rows_dropped:
            yield (
                f"the {counted(rows_dropped, 'row')} left out when the data was encoded stay out, "
                "even if the columns now in use had no gap there."
            )


def select_model(job: Job, encoded: Schema, *, intercept: bool) -> Selection:
    """What the job asks of a model that has an `intercept` or not."""
    reading = job.reading
    _refuse_reading(job)
    schema = encoded
    if job.formula is not None:
        schema = _by_formula(job, encoded, job.formula)
    elif reading.keep or reading.drop or reading.target:
        if encoded.formula:
            schema = _by_formula(job, encoded, _narrowed(encoded, reading))
        else:
            schema = _by_columns(encoded, reading)
    kept_intercept = intercept if job.formula is None else schema.model.intercept
    kept_intercept = kept_intercept and job.choices.fit_intercept is not False
    if not kept_intercept and not lacks_baseline(encoded, intercept=intercept):
        schema = schema.without_intercept()
    used = set(_columns(schema))
    left_out = tuple(name for name in _columns(encoded) if name not in used)
    return Selection(encoded, schema, kept_intercept, left_out)


def lacks_baseline(schema: Schema, *, intercept: bool) -> bool:
    """Whether text was encoded with neither an intercept nor its baseline, as 0.1.0 did."""
    return not (intercept or schema.design) and any(column.levels for column in schema.inputs)


def _refuse_reading(job: Job) -> None:
    defaults = asdict(ReadOptions()) | {"where": None}
    for name, value in (asdict(job.reading) | {"where": job.where}).items():
        if name not in ("target", "keep", "drop") and value != defaults[name]:
            raise OptionError(
                Setting(name),
                f" acts when the data is read, and {job.source} is already encoded. Leave it out, "
                "or encode again with it.",
            )


def _columns(schema: Schema) -> list[str]:
    names = [column.name for column in schema.inputs]
    target = schema.design.target.columns if schema.design else (schema.target,)
    return list(dict.fromkeys([*names, *target]))


def _unwanted(names: Sequence[str], reading: ReadOptions) -> set[str]:
    dropped = find_columns(reading.drop, names, "--drop")
    return {names[i] for i in dropped | find_unkept(reading.keep, names, dropped)}


def _target(schema: Schema, reading: ReadOptions) -> str:
    names = _columns(schema)
    dropped = find_columns(reading.drop, names, "--drop")
    name = names[find_target(reading.target or schema.target, names, dropped, ())]
    if any(column.name == name and column.levels for column in schema.inputs):
        raise InputError(f"--target must be numbers, and {quote(name)} is text.")
    return name


def _by_formula(job: Job, encoded: Schema, text: str) -> Schema:
    from ...datasets import reformulate

    return reformulate(encoded, text, job.source, _unwanted(_columns(encoded), job.reading))


def _by_columns(schema: Schema, reading: ReadOptions) -> Schema:
    target, unwanted = _target(schema, reading), _unwanted(_columns(schema), reading)
    columns = [*schema.inputs, NumberInput(schema.target)]
    kept = [column for column in columns if column.name not in (target, *unwanted)]
    if not kept:
        raise InputError(_NO_FEATURE)
    if target != schema.target:  # The old one is then a feature, in its place in the file.
        kept.sort(key=lambda column: schema.columns.index(column.name))
    return replace(schema, inputs=tuple(kept), target=target, design=UNSET)


def _narrowed(schema: Schema, reading: ReadOptions) -> str:
    """The schema's formula, without the terms that read a column which is not wanted."""
    model, unwanted = schema.model, _unwanted(_columns(schema), reading)
    target, terms = model.target, [term.variables for term in schema.terms]
    if reading.target:
        target = Variable.of(_target(schema, reading))
    if target != model.target:
        unwanted.add(target.name)
        terms.append((model.target,))
    texts = [
        ":".join(variable.text for variable in term)
        for term in terms
        if all(unwanted.isdisjoint(variable.columns) for variable in term)
    ]
    if model.group and model.group.name not in unwanted:
        texts.append(f"(1 | {model.group.text})")
    if not texts:
        raise InputError(_NO_FEATURE)
    return f"{target.text} ~ {' + '.join(texts if model.intercept else ['0', *texts])}"
