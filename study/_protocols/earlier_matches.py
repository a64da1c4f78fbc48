"""An owner of a columns study sets its match against those of the studies that it has answered.

Two results differ by the sums over the rows that are in one match only. So those rows are held to
all the rules, whatever the columns are called, and --again does not lift that.
"""

from dataclasses import replace

import numpy as np

from ...common import SILENT, Indices, InputError, Mask, Unreadable, counted, quote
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
from .._terms import NO_RULES, Terms
from .matching import matched_rows, owners_key, rows_with_ids, stored_match
from .steps import Own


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
        both = int(self._in_earlier(self._keyed)[self._order].sum())
        count, other_id = then + now - 2 * both, self._earlier.terms.id_column
        if not both:
            is_unknown = fold(other_id) != fold(seat.terms.id_column)
            is_close = abs(then - now) < self._rules.min_rows
            if is_unknown and is_close and shared_columns(seat, self._earlier):
                rule = self._rules.flag("min_rows")
                raise self._refusal(
                    "may differ by one row", f", made by {quote(other_id)} ({rule})."
                )
            return f"Your own rows: {then:,} then and {now:,} now, with no id in common."
        if count and (fault := too_few_rows(count, seat.terms, self._rules)):
            raise self._refusal("differs", f" by {counted(count, 'row')}, and {fault}.")

        remade = self._remade()
        said = [f"Your own rows: {then:,} then and {now:,} now, with {both:,} ids in common."]
        if count and not any(self._holds(count, *each) for each in self._tables(remade)):
            said.append(
                "Some of the rows by which they differ are no longer in your file, so the rules "
                "could not be checked on those."
            )
        rows = np.flatnonzero(self._in_earlier(remade)) if remade else ()
        if remade and len(rows) == then and remade.digest(np.asarray(rows)) == self._then.digest:
            said.append("The values that you gave then are unchanged.")
        else:
            said.append(
                "This file does not give the values that you gave then. If only a few were "
                "edited, the difference gives them away."
            )
        return " ".join(said)

    def _tables(self, remade: KeyedTable | None) -> list[tuple[KeyedTable, Terms]]:
        """Only the columns of both studies can be subtracted, and either table has all those."""
        present = [(self._keyed, self._seat.terms)]
        return [*present, (remade, self._earlier.terms)] if remade else present

    def _holds(self, count: int, keyed: KeyedTable, terms: Terms) -> bool:
        """Whether the table has all the differing rows, which then have kept the rules."""
        seat = self._seat
        now = self._keyed.listed(owners_key(seat))
        matched = now.pseudonyms[np.isin(now.order, self._order)]
        in_now = locate(keyed.pseudonyms(owners_key(seat), seat.terms), matched)[1]
        rows = np.flatnonzero(in_now != self._in_earlier(keyed))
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

    def _in_earlier(self, keyed: KeyedTable) -> Mask:
        ours = keyed.pseudonyms(bytes.fromhex(str(self._then.id_key)), self._earlier.terms)
        return locate(ours, stored_match(self._seat, self._earlier))[1]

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
