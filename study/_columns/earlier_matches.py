"""An owner of a columns study sets its match against those of the studies that it has answered.

Two results differ by the sums over the rows that are in one match only. So those rows are held to
all the rules, whatever the columns are called, and --again does not lift that.
"""

from dataclasses import replace

import numpy as np

from ...common import SILENT, Indices, InputError, Unreadable, counted
from ...datasets import fold
from .._owner import (
    KeyedTable,
    find_breaches,
    locate,
    read_and_vet,
    survey_of,
    too_few_rows,
    worded,
)
from .._seat import (
    Entry,
    Seat,
    account_of,
    not_yet_weighed,
    require_again,
    shared_columns,
    study_in_words,
    withdrawn_from,
)
from .._steps import Own
from .._terms import NO_RULES, Mapped, Terms
from .matching import matched_rows, rows_with_ids, stored_match


def weigh_earlier_matches(seat: Seat, own: Own | None, order: Indices | None = None) -> None:
    """``order`` has the matched rows, if they are at hand."""
    weighed, accounts = not_yet_weighed(seat), []
    for earlier in weighed:
        assert earlier.release is not None
        if not earlier.release.matched:
            change = "Its rows were not matched, so the two cannot be compared."
        elif earlier.terms.version > 1 and withdrawn_from(seat, earlier):
            continue  # It has no result. In version 1 a reply alone shows its owner's means.
        else:
            keyed = rows_with_ids(seat, own, "comparing this match with another study's")
            assert own is not None
            order = matched_rows(seat, keyed)[1] if order is None else order
            change = _Difference(seat, own, keyed, order, earlier).check()
        if shared_columns(seat, earlier):
            accounts.append(account_of(seat, earlier, change))
    require_again(seat, weighed, accounts)


class _Difference:
    """Rows are paired by their lines in the present file, so no respelling of ids can hide them."""

    def __init__(
        self, seat: Seat, own: Own, keyed: KeyedTable, order: Indices, earlier: Entry
    ) -> None:
        assert earlier.release is not None
        self._seat, self._own, self._keyed, self._order = seat, own, keyed, order
        self._earlier, self._then = earlier, earlier.release
        # A later study cannot take away the protection that an earlier one gave.
        self._rules = seat.entry.rules.tightest(earlier.rules)

    def check(self) -> str:
        """Refuse a difference that could expose rows, or else say what it is."""
        seat, then, now = self._seat, self._then.rows, len(self._order)
        remade = self._remade()
        found = self._in_earlier(remade) if remade else np.zeros(0, np.int64)
        lines_then = remade.lines[found] if remade else found
        is_alike = _id_source(self._earlier) == _id_source(seat.entry)
        if len(found) < then and (is_alike or not remade):
            lines_then = np.union1d(lines_then, self._keyed.lines[self._in_earlier(self._keyed)])
        lines_now = self._keyed.lines[self._order]
        both = len(np.intersect1d(lines_then, lines_now))
        count = then + now - 2 * both
        if count and (fault := too_few_rows(count, seat.terms, self._rules)):
            raise self._refusal("differs", f" by {counted(count, 'row')}, and {fault}.")
        is_unknown = count and len(found) < then and not is_alike
        is_close = abs(then - now) < self._rules.min_rows
        if is_unknown and is_close and shared_columns(seat, self._earlier):
            rule = self._rules.flag("min_rows")
            raise self._refusal("may differ by one row", f", made by other ids ({rule}).")

        said = [f"Your own rows: {then:,} then and {now:,} now, with {both:,} in common."]
        differing = np.setxor1d(lines_then, lines_now)
        # Only the columns of both studies can be subtracted, and either table has all those.
        tables = [(self._keyed, seat.terms), *([(remade, self._earlier.terms)] if remade else [])]
        if count and both and not any(self._holds(differing, count, *each) for each in tables):
            said.append(
                "Some of the rows by which they differ are no longer in your file, so the rules "
                "could not be checked on those."
            )
        if remade and len(found) == then and remade.digest(found) == self._then.digest:
            said.append("The values that you gave then are unchanged.")
        else:
            said.append(
                "This file does not give the values that you gave then. If only a few were "
                "edited, the difference gives them away."
            )
        return " ".join(said)

    def _holds(self, lines: Indices, count: int, keyed: KeyedTable, terms: Terms) -> bool:
        """Whether the table has all the differing rows, which then have kept the rules."""
        rows = np.flatnonzero(np.isin(keyed.lines, lines))
        if len(rows) < count:
            return False
        table = keyed.subset(rows)
        found = survey_of(table, terms, SILENT)
        if breaches := find_breaches([found], terms.bits, self._rules, SILENT):
            raise self._refusal(
                "differs",
                f" by {count:,} rows, among which some stand out:{worded(breaches, table)}",
            )
        return True

    def _in_earlier(self, keyed: KeyedTable) -> Indices:
        """The rows whose ids were in the earlier match."""
        ours = keyed.pseudonyms(bytes.fromhex(str(self._then.id_key)), self._earlier.terms)
        return np.flatnonzero(locate(ours, stored_match(self._seat, self._earlier))[1])

    def _remade(self) -> KeyedTable | None:
        """The earlier study's columns, from the present file."""
        terms, file = self._earlier.terms, replace(self._own.vetted.file, map=self._earlier.map)
        try:
            vetted = read_and_vet(file, terms, self._seat.name, NO_RULES, SILENT, drop_exposed=True)
            return KeyedTable(vetted.surveys[0].table, terms, SILENT)
        except Unreadable:
            raise
        except InputError:
            return None

    def _refusal(self, verb: str, how: str) -> InputError:
        return InputError(
            f"this match {verb} from that of {study_in_words(self._earlier)}{how}\nThe difference "
            "between the two results would give those rows away. Nothing more was sent, and "
            "--again does not allow it. Ask the analyst to use the earlier study, or to amend this "
            "one so that it has the same ids, or differs by many more. If that study is not "
            "complete, an owner that has not replied to it can withdraw from it: its note must "
            "then be in that study's folder, or in this one."
        )


def _id_source(entry: Entry) -> tuple[str, str]:
    name = entry.terms.id_column
    mapped = entry.map.get(fold(name), Mapped())
    return fold(mapped.source or name), mapped.strip
