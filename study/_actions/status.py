"""How far a study has come, as its folder shows. That takes no key."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ...common import Unreadable, listing, quote
from .._keys import STUDY_FILE, Home
from .._post import Address, Folder, Post, RefusedFile, TwoCopies
from .._seat import WITHDRAW, Seat, absence, editions_with, post_of, withdrawn_here
from .._steps import Review
from .._terms import Terms, read_terms
from .._words import LINE, Paragraph, Quoted, confirmation, study_in_a_line, under
from .protocols import protocol_of


@dataclass(frozen=True)
class FileState:
    """Its ``state`` is "there", "absent", "refused" or "outdated"."""

    name: str
    sender: str
    recipient: str
    state: str


@dataclass(frozen=True)
class Status:
    """``party`` and ``fingerprint`` are known only to a home whose own key is in the study."""

    title: str
    split: str
    complete: bool
    waiting_for: list[str]
    party: str | None
    fingerprint: str | None
    problems: list[str]
    files: list[FileState]
    removable: list[str]
    matched_rows: int | None
    edition: int
    withdrawn: list[str]


def study_status(folder: Folder, home: Home) -> tuple[Terms, Status]:
    terms, seat, problems = read_terms(folder), None, []
    if identity := home.identity():
        if not (fault := absence(identity, folder, terms)):
            seat = Seat(folder, home)
            fault = seat.edits()
        if fault and (identity.name in terms.cards or editions_with(identity, terms)):
            problems.append(fault)
    post, protocol = post_of(folder, terms), protocol_of(terms)
    stages = [step.addresses(terms) for step in protocol.steps if step.sends]
    answers, states = set(stages[-1]), {}
    for address in (address for stage in stages for address in stage):
        try:
            header = post.look(address)
            if header and seat and address in answers and seat.name == address.recipient:
                with post.opening(seat.keys, address) as opener:
                    opener.verify()
            states[address] = "there" if header else "absent"
        except (RefusedFile, TwoCopies, Unreadable) as error:
            states[address] = "refused"
            problems.append(str(error))
    review = _review(post, terms)
    states |= {address: "outdated" for address in review.outdated if states[address] == "there"}

    complete = all(states[address] == "there" for address in answers)
    complete = complete and len({h.encoding for a in answers if (h := post.whole(a))}) == 1
    withdrawn = list(withdrawn_here(seat)) if seat else _said_to_withdraw(post, terms)
    waiting_for = _waiting_for(
        stages, {address for address in states if states[address] == "there"}
    )
    spent = [post.name_of(a) for stage in stages[:-1] for a in stage if states[a] != "absent"]
    spent += [
        name for name in folder.names() if name.startswith(".codedfit-")
    ]  # of killed commands
    return terms, Status(
        terms.title,
        terms.split,
        complete,
        [terms.analyst] if withdrawn and not complete else waiting_for,
        seat.name if seat else None,
        terms.fingerprint if seat else None,
        [*problems, *review.problems],
        [FileState(a.file_name, a.sender, a.recipient, state) for a, state in states.items()],
        spent if complete else [],
        review.matched_rows,
        terms.edition,
        withdrawn,
    )


def _review(post: Post, terms: Terms) -> Review:
    with suppress(TwoCopies, Unreadable):  # which are among the problems already
        return protocol_of(terms).review(post, terms)
    return Review()


def _said_to_withdraw(post: Post, terms: Terms) -> list[str]:
    """Without a key, a note can be seen but not checked."""
    notes = {name for name in post.folder.names() if WITHDRAW in name.lower()}
    headers = (post.peek(name) for name in notes)
    found = {h.address.sender for h in headers if h and h == post.header(h.address, h.size)}
    return [name for name in terms.names if name in found]


def _waiting_for(stages: Sequence[Sequence[Address]], there: set[Address]) -> list[str]:
    """Who can act now. A message is not missed once its recipient has got past it."""
    reached = {a.sender: at for at, stage in enumerate(stages) for a in stage if a in there}
    for at, stage in enumerate(stages):
        missed = [a.sender for a in stage if a not in there and reached.get(a.recipient, 0) <= at]
        if missed:
            return list(dict.fromkeys(missed))
    return []


def status_in_words(folder: Folder, home: Home) -> list[Paragraph]:
    terms, status = study_status(folder, home)
    seat = Seat(folder, home) if status.party else None
    said = [
        ("Study", study_in_a_line(terms)),
        ("Parties", listing([f"{party.name} ({party.role})" for party in terms.parties], 20) + "."),
    ]
    if seat:
        said.append((LINE, confirmation(terms, seat.name)))
    said += [("Problem", text) for text in status.problems]
    if status.complete:
        return said + _complete_in_words(folder, terms, status)
    if folder.latest is not folder:
        return [*said, ("Status", "This edition has been amended, and nobody may answer it.")]
    if status.withdrawn:
        return said + _withdrawn_in_words(folder, seat, terms, status)
    waiting = listing(status.waiting_for, 20)
    said.append(("Status", f"Waiting for {waiting} to run {folder.command('study join')}."))
    if seat and seat.entry.answered and seat.name not in (terms.analyst, *status.waiting_for):
        said.append(("You", "Your part is done. By mail, this folder does not show the others'."))
    elif seat and not status.problems and (step := protocol_of(terms).next_step(seat)):
        said.append(("You", f"Your next step is to {step.does}."))
    if size := _review(post_of(folder, terms), terms).size:
        said.append(("Size", size))
    files = [file for file in status.files if status.party in (None, file.sender, file.recipient)]
    intro = (
        f"With no shared folder, each keeps its own with {STUDY_FILE}, and sends as they appear:"
    )
    return said + _routes(intro, files)


def _complete_in_words(folder: Folder, terms: Terms, status: Status) -> list[Paragraph]:
    said = [("Status", f"Complete. {terms.analyst} can run {folder.command('train')}.")]
    if status.removable:
        kinds = (name.partition(".")[0] for name in status.removable)
        steps = ", ".join(dict.fromkeys(f"{kind}.*" if kind else ".codedfit-*" for kind in kinds))
        said.append(
            (
                "Clear",
                f"Once that has worked, these can go: {steps}. Keep the rest for further models.",
            )
        )
    return said


def _withdrawn_in_words(
    folder: Folder, seat: Seat | None, terms: Terms, status: Status
) -> list[Paragraph]:
    lines: list[str] = []
    for name, reason in withdrawn_here(seat).items() if seat else ():
        lines += (
            [f"{name} has withdrawn, and writes:", Quoted(reason)]
            if reason
            else [f"{name} has withdrawn."]
        )
    if not seat:
        lines.append(
            f"A file says that {listing(status.withdrawn)} withdrew. Only a party can check it."
        )
    without = (word for name in status.withdrawn for word in ("--without", name))
    command = folder.command("study amend", *without)
    return under(
        "Status",
        [*lines, f"So this edition can give no result. {terms.analyst} can run {command}."],
    )


def next_in_words(folder: Folder, terms: Terms) -> list[Paragraph]:
    """What the analyst is told of an edition that it has just made."""
    others = ", ".join(name for name in terms.names if name != terms.analyst)
    join = folder.command("study join", "DATA")
    said = [
        (LINE, confirmation(terms, terms.analyst)),
        (
            "Send",
            f"Share the folder with {others}, or send each {quote(STUDY_FILE)} to keep in a "
            "folder.",
        ),
        ("Owners", f"Each runs {join}, and confirms the fingerprint with the others directly."),
    ]
    protocol = protocol_of(terms)
    if set(protocol.answer.taken_by(terms)) - set(terms.owners):
        who = "You and each helper run" if terms.having("helper") else "You run"
        said.append(("Workers", f"{who} {folder.command('study join', '--wait')}."))
    if size := _review(post_of(folder, terms), terms).size:
        said.append(("Size", size))
    return [*said, ("Then", f"You run {folder.command('train')}.")]


def outgoing_in_words(files: Sequence[FileState], party: str | None) -> list[Paragraph]:
    """The files that a party has made for others."""
    made = [file for file in files if (file.sender, file.state) == (party, "there")]
    return _routes("If the folder is not shared, send copies of any of these that are new:", made)


def _routes(intro: str, files: list[FileState]) -> list[Paragraph]:
    routes: dict[tuple[str, str], list[str]] = {}
    for file in files:
        if file.sender != file.recipient:
            routes.setdefault((file.sender, file.recipient), []).append(file.name)
    lines = [f"{a} to {b}: {', '.join(names)}" for (a, b), names in routes.items()]
    if len(lines) > 12:
        lines[10:] = [f"and {len(lines) - 10:,} more, which `status --json` lists."]
    return under("Mail", [intro, *lines]) if lines else []
