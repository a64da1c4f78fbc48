"""An owner's scales, and how they travel to the analyst at the end of the replies.

They hold the owner's means. So they are masked like the rest of a reply, and the analyst can read
none until every party has replied. Each owner has a slot, and a MAC in it shows that no other party
has changed it. In version 1 they are only sealed.
"""

import hmac
from collections.abc import Mapping
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta, Struct

from ...common import InputError
from .._seat import Seat
from .._terms import Terms, assignments, columns_of, width

_MAC_BYTES = 32


class Scales(Struct, frozen=True, omit_defaults=True):
    """What turns an owner's coded columns back into numbers, and which of its columns it doubts."""

    exponents: list[Annotated[int, Meta(ge=-960, le=1140)]]
    centres: list[Annotated[float, Meta(ge=-1e60, le=1e60, multiple_of=1)]]
    rounded: list[bool]
    scalars: list[int]
    doubted: list[Annotated[int, Meta(ge=0)]] = []


def scales_bytes(terms: Terms) -> int:
    """With room for any scales, so that a reply's size says nothing of them."""
    if terms.version == 1:
        return 40 * (width(terms) + 1) + 200
    return int(_slots(terms)[terms.owners[-1]].stop)


def hide_scales(seat: Seat, scales: Scales | None, encodings: list[str], joint: str) -> bytes:
    terms, text = seat.terms, msgspec.json.encode(scales)
    if terms.version == 1:
        return text.ljust(scales_bytes(terms))
    tail = np.zeros(scales_bytes(terms), np.uint8)
    if slot := _slots(terms).get(seat.name):
        text = text.ljust(slot.stop - slot.start - _MAC_BYTES)
        tail[slot] = np.frombuffer(_mac(seat, terms.analyst, joint, text) + text, np.uint8)
    for _, stream in seat.keys.masks(terms.names, "scales", *encodings):
        tail ^= np.frombuffer(stream(len(tail)), np.uint8)
    return tail.tobytes()


def reveal_scales(seat: Seat, tails: Mapping[str, bytes], joint: str) -> dict[str, bytes]:
    """Each owner's, as JSON."""
    if seat.terms.version == 1:
        return {owner: tails[owner] for owner in seat.terms.owners}
    total = np.bitwise_xor.reduce([np.frombuffer(tail, np.uint8) for tail in tails.values()])
    found = {}
    for owner, slot in _slots(seat.terms).items():
        mac, found[owner] = bytes(total[slot][:_MAC_BYTES]), bytes(total[slot][_MAC_BYTES:])
        if not hmac.compare_digest(mac, _mac(seat, owner, joint, found[owner])):
            raise lies()
    return found


def lies() -> InputError:
    return InputError(
        "the replies fail the check for lies, so there is no model. A party's reply or share is "
        "wrong, and the check cannot say whose. Amend the study, without any party that you doubt. "
        "Do not just try again: a liar learns a little from each verdict."
    )


def _slots(terms: Terms) -> dict[str, slice]:
    slots, start = {}, 0
    for owner in terms.owners:
        size = (
            40 * len(assignments(terms, owner)[0].features)
            + 8 * len(columns_of(terms, owner))
            + 320
        )
        slots[owner], start = slice(start, start + size), start + size
    return slots


def _mac(seat: Seat, other: str, joint: str, text: bytes) -> bytes:
    return hmac.digest(seat.keys.key(other, "scales", joint), text, "sha256")
