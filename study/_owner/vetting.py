"""From an owner's file to the rows that it may sum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...common import Indices, InputError, Progress, counted, listing, quote
from .._terms import Assignment, Rules, Terms, assignments, columns_of
from .audit import Audit, audit_file
from .faults import Fault, find_faults, refusal
from .mapping import MappedFile, OwnFile
from .rules import Breach, find_breaches, survey_of, too_few_rows, worded
from .survey import Survey
from .table import OwnTable, make_table


@dataclass(frozen=True)
class Vetted:
    """A survey of each model that the owner answers, and an account of the whole file.

    ``exposed`` are the lines that were left out for the rules.
    """

    file: OwnFile
    audit: Audit
    surveys: tuple[Survey, ...]
    exposed: Indices
    #: By column, the unit that stood in its cells.
    units: dict[str, str]

    @property
    def dropped(self) -> int:
        """The rows that --drop-exposed took."""
        return len(np.union1d(self.audit.stray_lines, self.exposed))


def read_and_vet(
    own: OwnFile,
    terms: Terms,
    owner: str,
    rules: Rules,
    progress: Progress,
    *,
    drop_exposed: bool,
    left_out: Sequence[int] = (),
) -> Vetted:
    """Without ``drop_exposed``, an exposed row is an error. The lines ``left_out`` stay out."""
    progress.stage("Reading")
    file, asked = MappedFile(own, terms, columns_of(terms, owner)), assignments(terms, owner)
    audit = audit_file(file, asked, progress)
    faults = find_faults(file, audit, terms.id_column)
    tolerated = [fault for fault in faults if fault.is_of_rows and drop_exposed]
    faults = [fault for fault in faults if fault not in tolerated]
    if not (faults and len(audit.stray_lines)):  # or mending those would bring rows back
        answerable = (r for r in asked if audit.tallies.keys() >= set(r.columns))
        for assignment in answerable:
            faults += _shortage(
                assignment, audit.usable[assignment.model], 0, audit, terms, owner, rules
            )
    if faults:
        raise refusal(file, faults, own.map)
    for text in (*file.read.notices, *(f"left out, as {fault.text}" for fault in tolerated)):
        progress.notice(text)

    exposed = np.unique(np.array(left_out, np.int64))
    while True:  # leaving rows out can expose others
        tables = [make_table(file, audit, assignment, exposed) for assignment in asked]
        for assignment, table in zip(asked, tables, strict=True):
            lost = audit.usable[assignment.model] - table.rows
            faults += _shortage(assignment, table.rows, lost, audit, terms, owner, rules)
        if faults:
            raise refusal(file, faults, own.map)
        surveys = tuple(survey_of(table, terms, progress) for table in tables)
        if not (breaches := find_breaches(surveys, terms.bits, rules, progress)):
            origins = file.origins.items()
            units = {name: file.read.columns[origin.names[0]].unit for name, origin in origins}
            return Vetted(own, audit, surveys, exposed, units)
        if not drop_exposed:
            raise InputError(
                f"the sums could expose rows of {file.read.source}, so nothing was sent:"
                f"{worded(breaches, tables[0])}\n{_advice(file, audit, breaches, tables[0])}"
            )
        lines = np.unique([line for breach in breaches for line in breach.lines])
        broken = " and ".join(dict.fromkeys(breach.rule for breach in breaches))
        progress.notice(f"left out {tables[0].place(lines.tolist())}, for {broken}.")
        exposed = np.union1d(exposed, lines)


def _advice(file: MappedFile, audit: Audit, breaches: list[Breach], table: OwnTable) -> str:
    """Most rows that models differ by only lack a value, and there is nothing to correct."""
    lines = [line for breach in breaches if breach.is_of_difference for line in breach.lines]
    gappy = [name for name, tally in audit.tallies.items() if tally.missing] if lines else []
    gaps: dict[str, list[int]] = {}
    for values, _ in file.parts(gappy) if gappy else ():
        for name in gappy:
            lacking = np.isin(values.lines, lines) & ~values.present(name)
            gaps.setdefault(name, []).extend(values.lines[lacking].tolist())
    if told := [f"{quote(name)} at {table.place(found)}" for name, found in gaps.items() if found]:
        return (
            f"A value that only some models need is missing: {'; '.join(told[:8])}. That is no "
            "fault in your file. Run the command again with --drop-exposed, which takes such rows "
            "out of every model."
        )
    return (
        "Correct those rows if they are wrong, or run the command again with --drop-exposed to go "
        "on without them."
    )


def _shortage(
    assignment: Assignment,
    rows: int,
    lost: int,
    audit: Audit,
    terms: Terms,
    owner: str,
    rules: Rules,
) -> Iterator[Fault]:
    """Too few rows, with what cost the others."""
    if not (why := too_few_rows(rows, terms, rules)):
        return
    tallies = sorted((audit.tallies[name] for name in assignment.columns), key=lambda t: -t.missing)
    costs = [f"{quote(t.column.name)} is missing in {t.missing:,}" for t in tallies if t.missing]
    if outside := audit.outside[assignment.model]:
        costs.append(f"its `where` leaves out {outside:,}")
    if lost := lost + len(audit.stray_lines):
        costs.append(f"--drop-exposed leaves out {lost:,}")
    cause = f" Of your {counted(audit.rows, 'row')}, {listing(costs)}." if costs else ""
    model, remedy = "there are", "with fewer columns, or without you"
    if assignment.model:
        model, remedy = f"the model {assignment.model} has", f'to give it without = ["{owner}"]'
    yield Fault(
        f"{model} {counted(rows, 'row')} to use, and {why}.{cause} Bring more rows, or ask the "
        f"analyst to amend the study: {remedy}."
    )
