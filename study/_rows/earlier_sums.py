"""An owner of a rows study sets its answer against those that it has given before.

A separate study always takes --again. An earlier edition is judged by the stack: the owner remakes
each model that it answered from its present file, and checks the old and the new together.
"""

from collections.abc import Iterator
from dataclasses import replace

from ...common import SILENT, InputError, Progress, Unreadable, counted, listing, plural
from .._owner import Layer, OwnFile, Vetted, read_and_vet, stack_breaches, stack_width, worded
from .._seat import (
    Entry,
    Seat,
    Standing,
    account_of,
    not_yet_weighed,
    require_again,
    shared_columns,
)
from .._steps import Own
from .._terms import MOST_FEATURES, NO_RULES
from .answers import answer_digests
from .sums import exact_sums

WIDEST_STACK = 2 * MOST_FEATURES


def remake(seat: Seat, entry: Entry, file: OwnFile, progress: Progress | None = None) -> Vetted:
    """The rows of an answer, if ``file`` is still what it was made of."""
    left_out = entry.release.left_out if entry.release else None
    # Where the ledger has no lines, the rules find them again.
    rules = entry.rules if left_out is None and entry.drop_exposed else NO_RULES
    progress = progress or seat.progress
    return read_and_vet(
        file, entry.terms, seat.name, rules, progress, drop_exposed=True, left_out=left_out or ()
    )


def remade_editions(seat: Seat, file: OwnFile) -> list[tuple[Entry, Vetted | None]]:
    """Each edition that the owner answered, with its rows if they give the very same sums."""
    return [(entry, _verified(seat, entry, file)) for entry in seat.editions() if entry.answered]


def judge_editions(seat: Seat, now: Vetted, editions: list[tuple[Entry, Vetted | None]]) -> Own:
    objections = [*Standing.of(seat).objections(), *_stack_objections(seat, now, editions)]
    answered = frozenset(entry.hash for entry, _ in editions)
    return Own(now, editions=answered, objections=objections)


def weigh_earlier_sums(seat: Seat, own: Own) -> None:
    """Stop, unless subtracting an earlier result would show nothing, or the owner gave --again."""
    answered = [entry for entry in seat.editions() if entry.answered]
    if {entry.hash for entry in answered} != own.editions:
        raise InputError(
            "another command has answered an earlier edition meanwhile. Run this again."
        )
    separate = [entry for entry in not_yet_weighed(seat) if entry.hash not in own.editions]
    accounts = [
        account_of(seat, entry, _own_change(seat, entry, own.vetted))
        for entry in separate
        if shared_columns(seat, entry)
    ]
    require_again(seat, separate, [*own.objections, *accounts])
    if answered and not own.objections:
        numbers = [str(entry.terms.edition) for entry in answered]
        seat.progress.notice(
            f"you answered {plural(len(numbers), 'edition')} {listing(numbers)} from the same "
            "file. The old and the new models keep the rules together, so this needs no --again."
        )


def _verified(seat: Seat, entry: Entry, file: OwnFile) -> Vetted | None:
    assert entry.release is not None
    if entry.release.matched:  # a columns study's, which are other sums
        return None
    for owner_map in [entry.map] if entry.map == file.map else [entry.map, file.map]:
        try:
            then = remake(seat, entry, replace(file, map=owner_map), SILENT)
            sums = exact_sums(then, entry.terms.bits, SILENT)
        except Unreadable:
            raise
        except InputError:
            continue
        if answer_digests(entry.terms, seat.name, then, sums)[1] == entry.release.digest:
            return then
    return None


def _stack_objections(
    seat: Seat, now: Vetted, editions: list[tuple[Entry, Vetted | None]]
) -> Iterator[str]:
    rules = seat.entry.rules
    layers = _layers(now, seat.terms.bits, "")
    for entry, then in editions:
        rules = rules.tightest(entry.rules)  # a later edition cannot take protection away
        if then:
            layers += _layers(then, entry.terms.bits, f" of edition {entry.terms.edition}")
        else:
            yield (
                f"Your answer to edition {entry.terms.edition} cannot be remade from this file, so "
                "your data, or a reading option, has changed. The difference gives away the rows "
                "that were added, removed or corrected, if they are few."
            )
    if not any(then for _, then in editions):
        return
    if (width := stack_width(layers)) > WIDEST_STACK:
        yield (
            f"The old and the new models have {width:,} columns side by side, and only "
            f"{WIDEST_STACK:,} can be checked together."
        )
    elif breaches := stack_breaches(layers, rules, seat.progress):
        lines = worded(breaches, now.surveys[0].table).replace("\n", "\n  ")
        yield f"Together with your earlier answers, these sums could expose rows:{lines}"


def _layers(vetted: Vetted, bits: int, suffix: str) -> list[Layer]:
    return [
        Layer(each, bits, (each.table.model or "the model") + suffix) for each in vetted.surveys
    ]


def _own_change(seat: Seat, earlier: Entry, now: Vetted) -> str:
    assert earlier.release is not None
    then, rows = earlier.release.rows, max(found.table.rows for found in now.surveys)
    few = "If only a few were added, removed or edited, the difference gives them away."
    if not (remade := _verified(seat, earlier, now.file)):
        return f"Your own rows: {then:,} then and {rows:,} now. This file gives other sums. {few}"
    if {each.lines for each in remade.surveys} == {each.lines for each in now.surveys}:
        return f"Your own {counted(rows, 'row')} are the same."
    return (
        f"Your values are unchanged, but the studies take other rows of them: {then:,} then and "
        f"{rows:,} now. If they differ by only a few, the difference gives those away."
    )
