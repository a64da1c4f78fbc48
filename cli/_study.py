"""The ``codedfit study`` commands. Each imports its work when run."""

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..common import counted, printable
from ..datasets import ReadOptions
from . import _options as o, _study_options as s
from ._progress import watching

if TYPE_CHECKING:
    from ..study._words import Paragraph

#: The exit status when other parties must act first.
WAITING = 3
_FOLDER = click.Argument(["folder"], type=o.PATH)


@click.group()
def study() -> None:
    """Fit one model on several owners' data.

    No party sees another's rows. They exchange sealed files, through a shared folder or by mail.

    \b
    1. Each party makes a key, and sends the analyst its card.
    2. The analyst creates the study, from a plan or from the owners' descriptions.
    3. The parties confirm its fingerprint with each other, and join.
    4. The analyst runs `codedfit train FOLDER`.

    An owner that cannot answer withdraws, and the analyst amends the study.
    """


def _command(*parameters: click.Parameter) -> Callable[[Callable[..., Any]], click.Command]:
    return study.command(cls=o.Command, params=list(parameters))


@_command(click.Argument(["name"]))
def key(name: str) -> None:
    """Print this party's card, making its key the first time.

    NAME has lower-case letters, digits and hyphens. The card is public. The private key stays in
    your home: CODEDFIT_HOME, or else your user data folder.
    """
    from ..study._keys import Home

    home = Home()
    print(home.settle(name), flush=True)
    _note(f"send that card to the analyst. Keep {home.path} private.")
    if caution := home.caution():
        print(f"warning: {caution}", file=sys.stderr)


@_command(click.Argument(["data"]), o.DROP, o.KEEP, o.CATEGORICAL, o.CASE, *o.LAYOUT, s.RARE_LEVELS)
def describe(data: str, **given: Any) -> None:
    """Print a table's columns and levels, to send to the analyst.

    \b
    codedfit study describe patients.xlsx --drop name > columns.toml
    """
    from ..study._actions import outline_table
    from ..study._terms import Rules, dump_description

    min_count = Rules.given(o.fields_of(Rules, given)).min_count
    with watching(quiet=True) as progress:
        outline = outline_table(data, o.record(ReadOptions, given), min_count, progress)
    sys.stdout.buffer.write(dump_description(outline.columns).encode())


@_command(_FOLDER, *s.STUDY, s.TARGET, o.DROP, o.KEEP, o.CATEGORICAL, o.CASE, *o.LAYOUT, *s.RULES)
def create(folder: Path, like: Sequence[str] = (), **given: Any) -> None:
    """Make a study, as its analyst.

    \b
    codedfit study create heart --split rows --plan plan.toml --owner CARD --owner CARD
    codedfit study create trial --split rows --target outcome \\
        --owner CARD --owner CARD --like north.toml --like south.toml
    codedfit study create risk --split columns --target claims --id customer \\
        --owner CARD --owner CARD --like bank=bank.toml --like insurer=insurer.toml
    """
    from ..study._actions import Proposal, create_study, next_in_words
    from ..study._keys import STUDY_FILE, Home
    from ..study._post import Folder
    from ..study._terms import Rules

    sources = [("", source) for source in like]
    if given["split"] == "columns":
        sources = [(owner, source) for owner, _, source in (text.partition("=") for text in like)]
    reading, rules = o.record(ReadOptions, given), o.fields_of(Rules, given)
    proposal = o.record(Proposal, given, like=sources, reading=reading, rules=rules)
    place = Folder(folder)
    with watching(quiet=True) as progress:
        terms = create_study(place, Home(), proposal, progress)
    holds = counted(len(terms.columns), "column")
    if terms.models:
        holds += f" and {counted(len(terms.models), 'model')}"
    created = f"{place.path / STUDY_FILE}, with {holds}. Read it over."
    _say([("Created", created), *next_in_words(place, terms)])


@_command(
    _FOLDER, click.Argument(["data"], required=False), *s.JOIN, o.CASE, *o.LAYOUT, *s.RULES, o.QUIET
)
def join(folder: Path, data: str | None = None, quiet: bool = False, **given: Any) -> int:
    """Take every step that this party can.

    An owner gives its DATA. It is safe to run again at any time. The exit status is 0 once your
    part is done, and 3 while others must act first.

    \b
    codedfit study join trial patients.xlsx
    codedfit study join trial patients.xlsx --map map.toml
    """
    from ..study._actions import Joining, JoinOptions, outgoing_in_words, study_status
    from ..study._keys import Home
    from ..study._post import Folder
    from ..study._seat import Waiting
    from ..study._terms import Rules

    reading, rules = o.record(ReadOptions, given), o.fields_of(Rules, given)
    options = o.record(JoinOptions, given, reading=reading, rules=rules)
    place, home = Folder(folder), Home()
    with watching(quiet) as progress:
        joining = Joining(place, home, data, options, progress)
    _say(joining.terms())
    fingerprint = options.accept
    if joining.must_accept and not fingerprint and sys.stdin and sys.stdin.isatty():
        prompt = "To accept, type the fingerprint that they confirmed (Enter to stop)"
        fingerprint = click.prompt(prompt, default="", show_default=False, err=True)
    joining.accept(fingerprint)
    status = 0
    try:
        with watching(quiet) as progress:
            joining.proceed(progress)
    except Waiting as waiting:
        _note(f"{waiting} Then run this command again, or add --wait.")
        status = WAITING
    if quiet:
        return status
    if options.check:
        _say([("Checked", "All is in order so far. Nothing was written.")])
        return status
    terms, found = study_status(place, home)
    if found.complete and not status:
        _say(
            [("Done", f"The study is complete: {terms.analyst} can run {place.command('train')}.")]
        )
    else:
        done = [] if status else [("Done", "Your part is done.")]
        _say(done + outgoing_in_words(found.files, found.party))
    return status


@_command(_FOLDER, s.REASON)
def withdraw(folder: Path, reason: str = "") -> None:
    """Say that you will not answer this edition of a study.

    That is for good, and is possible until you have sent your sums or your reply. The other parties
    can then go on without you, at no risk to you.
    """
    from ..study._actions import withdraw_from
    from ..study._keys import Home
    from ..study._post import Folder

    with watching(quiet=True) as progress:
        seats = withdraw_from(Folder(folder), Home(), reason, progress)
    for seat in seats:
        notes = seat.folder.path / f"withdraw.{seat.name}.NAME.sealed"
        done = f"You have withdrawn from edition {seat.terms.edition}, and can never answer it."
        mail = f"If the folder is not shared, send every other party its note: {notes}."
        _say([("Done", done), ("Mail", mail)])


@_command(_FOLDER, *s.AMEND)
def amend(folder: Path, **given: Any) -> None:
    """Make the next edition of a study, as its analyst.

    With no option it is unchanged, so that an owner can correct its file. The present edition moves
    to FOLDER/earlier/N, where `codedfit train` still reads it.

    \b
    codedfit study amend trial --without west
    codedfit study amend trial --owner CARD --plan plan.toml
    """
    from ..study._actions import Amendment, amend_study, next_in_words
    from ..study._keys import Home
    from ..study._post import Folder
    from ..study._words import differences, under

    place = Folder(folder)
    with watching(quiet=True) as progress:
        old, new = amend_study(place, Home(), o.record(Amendment, given), progress)
    moved = f"This is edition {new.edition}. The last is in {place.earlier(new.edition - 1).path}."
    changes = differences(old, new) if old != new else []
    _say([*under("Amended", [moved, *changes]), *next_in_words(place, new)])


@_command(_FOLDER, o.JSON)
def status(folder: Path, as_json: bool = False) -> None:
    """Show whom a study waits for, and which files go to whom."""
    from ..common import as_plain
    from ..study._actions import status_in_words, study_status
    from ..study._keys import Home
    from ..study._post import Folder

    if as_json:
        _, found = study_status(Folder(folder), Home())
        known = {name: value for name, value in as_plain(found).items() if value is not None}
        print(json.dumps(known, indent=2))
    else:
        _say(status_in_words(Folder(folder), Home()))


def _say(paragraphs: "list[Paragraph]") -> None:
    from ..study._words import as_text

    if paragraphs:
        print(as_text(paragraphs), flush=True)


def _note(text: str) -> None:
    print(f"note: {printable(text)}", file=sys.stderr)
