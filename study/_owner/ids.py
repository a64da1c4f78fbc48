"""The ids by which a columns study matches rows, and their pseudonyms."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.hmac import HMAC
from numpy.typing import NDArray

from ...common import Indices, InputError, Mask, Progress, format_size, free_memory, quote
from ...datasets import fold
from .._terms import VERSION, Terms
from .table import OwnTable, Rows

#: 128 bits each. NumPy orders them as it would bytes.
Pseudonyms = NDArray[np.bytes_]
PSEUDONYM = np.dtype("S16")

_WHOLE = re.compile(r"(?:\+|(-))?0*([0-9]+?)(?:\.0*|,0)?")
# As R and Excel write a number. Without the plus it may as well be a code, such as a well's.
_POWER = re.compile(r"([0-9])(?:[.,]([0-9]+))?e\+([0-9]{2})")


def plain_id(text: str, version: int = VERSION) -> str:
    """One spelling for an id: 7, 7.0 and 007 are one, and so are "ab " and "AB".

    So are 1e+05 and 100000, except in a study of version 1, whose parties must all spell alike.
    """
    if text.isdigit() and text.isascii():
        return text.lstrip("0") or "0"
    text = fold(text)
    if version > 1 and (power := _POWER.fullmatch(text)):
        digits, places = (power[2] or "").rstrip("0"), int(power[3])
        if len(digits) <= places:
            text = power[1] + digits.ljust(places, "0")
    whole = _WHOLE.fullmatch(text) if len(text) < 200 else None
    return (whole[1] or "") + whole[2] if whole else text


def _has_lost_digits(text: str) -> bool:
    """Excel shows a number of 12 digits or more as 1.23457E+11. R does so only if that is exact."""
    return (
        "E+" in text
        and bool(_POWER.fullmatch(text.strip().lower()))
        and int(text.strip()[-2:]) > 10
    )


def pseudonyms(key: bytes, ids: Iterable[str]) -> Pseudonyms:
    """The first half of each id's HMAC-SHA256."""
    keyed, digests = HMAC(key, SHA256()), bytearray()
    for text in ids:
        one = keyed.copy()
        one.update(b"id " + text.encode(errors="surrogatepass"))
        digests += one.finalize()[:16]
    return np.frombuffer(digests, PSEUDONYM)


def list_mac(key: bytes, matched: Pseudonyms) -> str:
    """What owners compare, to see that the analyst gave them one list."""
    keyed = HMAC(key, SHA256())
    keyed.update(b"list " + matched.tobytes())
    return keyed.finalize().hex()


def is_ascending(items: Pseudonyms) -> bool:
    return bool((items[:-1] < items[1:]).all())


def locate(items: Pseudonyms, ascending: Pseudonyms) -> tuple[Indices, Mask]:
    """Where each item would be in a sorted list, and whether it is there."""
    places = np.searchsorted(ascending, items)
    present = places < len(ascending)
    present[present] = ascending[places[present]] == items[present]
    return places, present


class Listed(NamedTuple):
    """An owner's ascending pseudonyms, and the row of each."""

    pseudonyms: Pseudonyms
    order: Indices


class KeyedTable:
    """An owner's rows with their ids, in memory, since the match takes them in another order."""

    def __init__(self, table: OwnTable, terms: Terms, progress: Progress) -> None:
        self._terms, id_column = terms, terms.id_column
        self._table, width = table, len(table.names)
        if 0 < (free := free_memory()) < (needed := table.rows * (8 * width + 300)):
            raise InputError(
                f"matching the rows of {table.source} takes {format_size(needed)} of memory, and "
                f"{format_size(free)} is free. Use a larger machine, or a study of fewer columns."
            )
        self.x, self.lines = np.empty((table.rows, width)), np.empty(table.rows, np.int64)
        self._codes = np.empty((table.rows, len(table.factors)), np.int16)
        self.ids: list[str] = []
        #: By row, the ids that one version may spell otherwise than another.
        self._powers: dict[int, str] = {}
        self._samples: list[str] = []
        self._lists: dict[bytes, Listed] = {}
        grouped, start = None, 0
        for part in table.chunks():
            rows = slice(start, start + len(part.x))
            start = rows.stop
            self.x[rows], self.lines[rows], self._codes[rows] = part.x, part.lines, part.codes
        for texts in table.ids():
            self._powers |= {i: t for i, t in enumerate(texts, len(self.ids)) if "+" in t}
            self.ids += [plain_id(text, terms.version) for text in texts]
            grouped = grouped or next((text for text in texts if text.endswith(".000")), None)
            self._samples += texts[: 3 - len(self._samples)]
        if cut := next(filter(_has_lost_digits, self._powers.values()), None):
            raise InputError(
                f"{table.source} has the id {quote(cut)} in {quote(id_column)}, as a spreadsheet "
                "writes a long number that it has cut short. It could match another person, so "
                "nothing was sent. Export the ids again as text, or with all their digits."
            )
        distinct = set(self.ids)
        if "" in distinct or len(distinct) < len(self.ids):
            raise self._bad_ids(quote(id_column))
        if unread := [
            t for t in self._powers.values() if plain_id(t) != plain_id(t, terms.version)
        ]:
            progress.notice(
                f"in a study of version 1, the id {quote(unread[0])} does not match "
                f"{quote(plain_id(unread[0]))}. Ask the analyst to amend the study."
            )
        if grouped:
            progress.notice(
                f"the id {quote(grouped)} is read as {quote(plain_id(grouped))}. If its point "
                "groups thousands, save the ids without such points, or other people will match."
            )
        for text in sorted(distinct & {"na", "n/a", "nan", "none", "null"}):
            progress.notice(
                f"{quote(text)} is taken as an id, and matches that id at the other owners. If it "
                "means that the id is unknown, remove its row."
            )

    def pseudonyms(self, key: bytes, terms: Terms) -> Pseudonyms:
        """Each row's, as that study would make it."""
        ids = list(self.ids)
        for row, text in self._powers.items():
            ids[row] = plain_id(text, terms.version)
        return pseudonyms(key, ids)

    def listed(self, key: bytes) -> Listed:
        if key not in self._lists:
            unsorted = self.pseudonyms(key, self._terms)
            order = np.argsort(unsorted)
            self._lists[key] = Listed(unsorted[order], order)
        return self._lists[key]

    def digest(self, rows: Indices, prefix: bytes = b"") -> str:
        """Of the values in some rows."""
        digest = hashlib.sha256(prefix)
        for part in self.subset(rows).chunks():
            digest.update((part.x + 0.0).tobytes())  # −0 is 0
        return digest.hexdigest()

    def subset(self, rows: Indices) -> OwnTable:
        """Some of the rows."""
        step = max((1 << 17) // self.x.shape[1], 1)

        def chunks() -> Iterator[Rows]:
            for start in range(0, len(rows), step):
                some = rows[start : start + step]
                yield Rows(self.x[some], self.lines[some], self._codes[some].astype(np.int64))

        return replace(self._table, rows=len(rows), chunks=chunks)

    def looks(self) -> str:
        """How the ids look, for this owner's eyes only."""
        pairs = [f"{quote(text)} (read as {quote(plain_id(text))})" for text in self._samples]
        return f"Your {len(self.ids):,} ids look like {', '.join(pairs)}."

    def _bad_ids(self, column: str) -> InputError:
        groups: dict[str, list[int]] = {}
        for text, line in zip(self.ids, self.lines.tolist(), strict=True):
            groups.setdefault(text, []).append(line)
        bad = [t for t, lines in groups.items() if not t or len(lines) > 1]
        faults = [
            f"\n  {self._table.place(groups[text])}: "
            + (f"{quote(text)} is repeated" if text else "the id is blank")
            for text in bad[:10]
        ]
        if len(bad) > 10:
            faults.append(f"\n  and {len(bad) - 10:,} more")
        return InputError(
            f"each row of {self._table.source} needs an id of its own in {column}, so nothing "
            f"was sent:{''.join(faults)}\nCorrect or remove those rows, and run the command "
            "again. Case, outer spaces and leading zeros do not tell ids apart."
        )
