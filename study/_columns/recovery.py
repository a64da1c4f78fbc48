"""When a columns study loses a share: who encodes afresh, and which replies still count."""

import hashlib
from collections.abc import Iterable

from ...common import InputError, format_size
from .._owner import PSEUDONYM
from .._post import Address, Post, RefusedFile
from .._seat import Seat, Waiting
from .._steps import Own, Review
from .._terms import Terms
from .matching import MOST_ROWS, too_small_match
from .shares import folder_bytes


def joint_encoding(encodings: Iterable[str]) -> str:
    """One id for all the owners' encodings, which a reply carries."""
    return hashlib.sha256(" ".join(encodings).encode()).hexdigest()[:32]


def lacking_replies(post: Post, terms: Terms, viewer: str) -> list[str]:
    """The parties with no whole reply to the encodings in the notes to ``viewer``.

    Once the notes have been cleared away, the encodings are those of the viewer's own reply, or
    else of any. So if none is lacking, all are to the same encodings.
    """
    replies = {name: post.whole(Address("reply", name, terms.analyst)) for name in terms.names}
    notes = [post.whole(Address("note", owner, viewer)) for owner in terms.owners]
    if all(replies.values()) and len({each.encoding for each in replies.values() if each}) == 1:
        return []  # There is a result, whatever has been encoded since.
    current = next((each.encoding for each in (replies[viewer], *replies.values()) if each), None)
    if all(notes):
        current = joint_encoding(note.encoding for note in notes if note)
    return [name for name, reply in replies.items() if reply is None or reply.encoding != current]


def are_all_replies_there(seat: Seat) -> bool:
    """The analyst also opens each, so that it is never told done before `train` would work."""
    if lacking_replies(seat.post, seat.terms, seat.name):
        return False
    for name in seat.terms.names if seat.name == seat.terms.analyst else ():
        with seat.post.opening(seat.keys, Address("reply", name, seat.name)) as opener:
            opener.verify()
    return True


def await_current_replies(seat: Seat, own: Own | None) -> None:
    if not are_all_replies_there(seat):
        late = lacking_replies(seat.post, seat.terms, seat.name)
        raise Waiting([Address("reply", name, seat.name) for name in late], "join --again")


def has_an_owner_encoded_afresh(seat: Seat) -> bool:
    """Whether any note to this party is of another encoding than its last reply was to."""
    last = seat.entry.last("reply")
    notes = {o: seat.post.look(Address("note", o, seat.name)) for o in seat.terms.owners}
    present = {owner: note.encoding for owner, note in notes.items() if note}
    if len(present) == len(notes):
        return joint_encoding(present.values()) != last.input
    answered = last.facts.get("encodings", present)
    return any(answered[owner] != encoding for owner, encoding in present.items())


def is_a_share_lost(seat: Seat) -> bool:
    """Whether one that somebody still needs is. Its keys are gone, so all must be made afresh."""
    for name in lacking_replies(seat.post, seat.terms, seat.name):
        address = seat.to("share", name)
        copies = seat.post.copies(address)
        if any(_is_sound(seat, address, copy) for copy in copies):
            continue
        fault = f"{seat.folder.path / address.file_name} is {'damaged' if copies else 'gone'}"
        if seat.may_answer_anew or not seat.entry.answered:
            seat.progress.notice(f"{fault}, so your shares are encoded afresh.")
            return True
        advice = (
            f"{fault}. If {name} has replied, it need only run `join` again. If not, and it has "
            f"no sound copy, run {seat.folder.command('study join', 'DATA --again')} to encode "
            "afresh. All who have replied must then do so again, and each reply is one more look "
            "at the table."
        )
        if copies or name == seat.name:
            raise InputError(advice)
        seat.progress.notice(advice)
    return False


def review(post: Post, terms: Terms) -> Review:
    matches = (post.whole(Address("match", terms.analyst, owner)) for owner in terms.owners)
    sizes = [min(each.size // PSEUDONYM.itemsize, MOST_ROWS) for each in matches if each]
    rows, problems = sizes[0] if sizes else None, []
    if rows is not None and (fault := too_small_match(terms, rows, "too few rows")):
        problems.append(f"by the size of the match in the folder, {fault}")
    late = (Address("reply", n, terms.analyst) for n in lacking_replies(post, terms, terms.analyst))
    outdated = [address for address in late if post.whole(address)]
    problems += [
        f"{address.file_name} is a reply to other encodings. Ask {address.sender} to run "
        "`codedfit study join --again`."
        for address in outdated
    ]
    if rows:
        size = f"The shares of {rows:,} matched rows take {format_size(folder_bytes(terms, rows))}."
    else:
        each = format_size(folder_bytes(terms, 1_000_000) / 10)
        size = f"The shares will take {each} for each 100,000 matched rows."
    return Review(problems, outdated, rows, size)


def _is_sound(seat: Seat, address: Address, name: str) -> bool:
    """A file that cannot be read just now is neither sound nor damaged, and stops the command."""
    state = seat.folder.state(name)
    try:
        with seat.post.opening(seat.keys, address, name) as opener:
            if opener.header.encoding != seat.entry.last("note").facts["encoding"]:
                return False
            if seat.sound.get(name) != state:
                opener.verify()
    except RefusedFile:
        return False
    seat.sound[name] = state
    return True
