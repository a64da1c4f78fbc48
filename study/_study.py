"""Studies from Python."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal, Self

from ..common import InputError, Progress, printable, quote, quoted
from ..datasets import ReadOptions, Source
from ..train._encoding import PooledData
from ._actions import (
    Amendment,
    Joining,
    JoinOptions,
    Proposal,
    Status,
    amend_study,
    create_study,
    outline_table,
    pool_models,
    study_status,
    withdraw_from,
)
from ._keys import Home
from ._post import Folder
from ._seat import Waiting
from ._terms import RULES, Document, Rules, dump_description, read_terms
from ._words import as_text

_Path = str | os.PathLike[str]
_CHOOSING = ("drop", "keep", "categorical")
_LAYOUT = tuple(
    field.name
    for field in fields(ReadOptions)
    if field.name not in ("target", "missing", "literal_na", *_CHOOSING)
)


class Study:
    """A study's folder, as one party sees it. The methods are the ``codedfit study`` commands.

    Keywords are named for the commands' options, as ``min_rows`` is for ``--min-rows``. A table is
    a file or a pandas data frame, and a plan or a map is a file or a dictionary. Whatever is
    refused raises ``codedfit.coding.InputError``, and notices go to standard error.

    Parameters
    ----------
    folder : path
        The folder with ``study.toml``.
    home : path, optional
        The party's home. The default is ``CODEDFIT_HOME``, or else the user's data folder.
    """

    def __init__(self, folder: _Path, *, home: _Path | None = None) -> None:
        self._folder, self._home = Folder(folder), Home(home)
        read_terms(self._folder)

    def __repr__(self) -> str:
        return f"Study({str(self._folder.path)!r})"

    @staticmethod
    def key(name: str, *, home: _Path | None = None) -> str:
        """Return this party's card, making its key pair the first time."""
        return str(Home(home).settle(name))

    @staticmethod
    def describe(data: Source, **options: Any) -> str:
        """Return a table's columns and levels, as the text of a file for the analyst's ``like``.

        It takes ``min_count``, ``drop``, ``keep``, ``categorical`` and the reading options.
        """
        rules, reading = _sort_options(options, ("min_count", *_CHOOSING))
        min_count = Rules.given(rules).min_count
        return dump_description(outline_table(data, reading, min_count, _NOTICES).columns)

    @classmethod
    def create(
        cls,
        folder: _Path,
        *,
        split: Literal["rows", "columns"],
        target: str | None = None,
        owners: Sequence[str],
        like: Source | Sequence[Source] | Mapping[str, Source] = (),
        plan: Document | None = None,
        helpers: Sequence[str] = (),
        id: str = "",
        colluders: int = 1,
        site_effects: bool = False,
        title: str = "",
        bits: int | None = None,
        home: _Path | None = None,
        **options: Any,
    ) -> Self:
        """Make a study, with the caller as its analyst.

        It takes a ``plan``, or a ``target`` and ``like``. ``owners`` and ``helpers`` are cards.
        ``like`` is a table or a description's file, or a list
        of them; in a columns study it maps each owner's name to one. It also takes the rules,
        ``drop``, ``keep``, ``categorical`` and the reading options.
        """
        rules, reading = _sort_options({"target": target} | options, ("target", *RULES, *_CHOOSING))
        if isinstance(like, Mapping):
            sources = list(like.items())
        elif isinstance(like, Sequence) and not isinstance(like, str):
            sources = [("", source) for source in like]
        else:
            sources = [("", like)]
        proposal = Proposal(
            split, _several(owners), sources, reading, _several(helpers), id, colluders,
            site_effects, title, bits, rules, plan,
        )  # fmt: skip
        create_study(Folder(folder), Home(home), proposal, _NOTICES)
        return cls(folder, home=home)

    @property
    def fingerprint(self) -> str | None:
        """What the parties confirm with each other, or None if this home's key is not a party's."""
        return self.status().fingerprint

    def status(self) -> Status:
        """Return what ``status --json`` prints, as attributes such as ``complete``."""
        return study_status(self._folder, self._home)[1]

    def join(
        self,
        data: Source | None = None,
        *,
        accept: str | None = None,
        wait: bool = False,
        check: bool = False,
        again: bool = False,
        drop_exposed: bool = False,
        map: Document | None = None,
        **options: Any,
    ) -> list[str]:
        """Take every step that this party can, and return whom it waits for: nobody, once done.

        The terms are printed before anything is sent. It also takes the rules and the reading
        options.
        """
        rules, reading = _sort_options(options, RULES)
        chosen = JoinOptions(accept, wait, check, again, drop_exposed, map, rules, reading)
        joining = Joining(self._folder, self._home, data, chosen, _NOTICES)
        if terms := joining.terms():
            print(as_text(terms))
        joining.accept(accept)
        try:
            joining.proceed(_NOTICES)
        except Waiting as waiting:
            return waiting.parties
        return []

    def withdraw(self, reason: str = "") -> None:
        """Refuse this edition for good, and tell the other parties so."""
        withdraw_from(self._folder, self._home, reason, _NOTICES)

    def amend(
        self,
        *,
        without: str | Sequence[str] = (),
        owners: str | Sequence[str] = (),
        plan: Document | None = None,
    ) -> Self:
        """As the analyst, make the next edition: ``without`` some names, with the cards of new
        ``owners``, with another ``plan``, or unchanged. It has a fingerprint of its own.
        """
        amendment = Amendment(_several(without), _several(owners), plan)
        amend_study(self._folder, self._home, amendment, _NOTICES)
        return self

    def pool(self, model: str | None = None) -> PooledData:
        """Return the analyst's sums for one model, which needs its name only if there are several.

        ``regress`` takes them as its data, and the estimators' ``fit`` in place of X and y.
        """
        models = pool_models(self._folder, self._home, _NOTICES)
        if model is None and len(models) == 1:
            (model,) = models
        if model not in models:
            has = (
                "one model, which has no name"
                if "" in models
                else f"the models {quoted(list(models))}"
            )
            fault = "Name one." if model is None else f"It has no model {quote(model)}."
            raise InputError(f"the study has {has}. {fault}")
        pooled = models[model]
        for text in pooled.notices:
            _NOTICES.notice(text)
        for text in pooled.context.warnings:
            print(f"warning: {printable(text)}", file=sys.stderr)
        return pooled


class _Notices(Progress):
    def notice(self, text: str) -> None:
        print(f"note: {printable(text)}", file=sys.stderr)


_NOTICES = _Notices()


def _sort_options(
    options: dict[str, Any], allowed: Sequence[str]
) -> tuple[dict[str, float], ReadOptions]:
    """The rules among ``options``, and how to read."""
    for name in options:
        if name not in (*allowed, *_LAYOUT):
            raise TypeError(f"unexpected keyword argument {name!r}")
    reading = {name: value for name, value in options.items() if name not in RULES}
    for name in reading.keys() & {"na", *_CHOOSING}:
        reading[name] = _several(reading[name])
    return {name: options[name] for name in RULES if name in options}, ReadOptions(**reading)


def _several(values: object) -> tuple[str, ...]:
    """One value, or any number of them, as texts."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(map(str, values))
    return (str(values),)
