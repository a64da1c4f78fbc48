"""Each party of a columns study replies, and the analyst decodes the sum of the replies.

docs/coding.md proves the check for lies.
"""

import math
from typing import TypeVar

import msgspec
import numpy as np

from ...coding._numbers import Longs
from ...common import InputError, Integers, from_plain, listing
from ...train._encoding import Moments, PooledData, recode
from .._post import Address
from .._seat import Seat
from .._steps import Own, check_correlations, check_spreads, context_of, pooled_data, symmetric
from .._terms import assignments, columns_of, planned_models
from .earlier_matches import weigh_earlier_matches
from .encoding import Note
from .matching import match_in_words
from .recovery import joint_encoding
from .scales import Scales, hide_scales, lies, reveal_scales, scales_bytes
from .shares import ShareLayout, mask_residues, outside_field, share_products, unscale

T = TypeVar("T")


def send_reply(seat: Seat, own: Own | None) -> None:
    """The Gram matrix of this party's share, under masks that cancel over all parties."""
    terms = seat.terms
    notes, encodings = set(), {}
    for address in seat.inbox("note", terms.owners):
        body, encodings[address.sender] = seat.receive(address, range(1000))
        notes.add(_decode(seat, address, body, Note))
    if len(notes) > 1:
        raise InputError(
            f"the owners were given different lists of rows: {terms.analyst}, or one of them, is "
            "faulty or dishonest. You sent no reply, so there is no result. Tell the other parties."
        )
    joint = joint_encoding(encodings.values())
    for earlier in seat.entry.steps.get("reply", ()):
        if earlier.input == joint:  # its masks must never cover anything else
            seat.resend(earlier)
            return
    if seat.entry.answered:
        _require_again(seat)
    scales = None
    if seat.name in terms.owners:
        facts = seat.entry.last("note").facts
        if encodings[seat.name] != facts["encoding"]:
            raise seat.post.refusal(seat.to("note", seat.name), "is from an earlier encoding")
        weigh_earlier_matches(seat, own)  # another study may have been answered since the shares
        scales = from_plain(facts["scales"], Scales)

    layout = ShareLayout(terms, notes.pop().rows)
    reply = share_products(seat, layout, encodings)
    for sign, stream in seat.keys.masks(terms.names, "reply", *encodings.values()):
        reply += sign * mask_residues(stream, layout)
    body = (reply % layout.primes[:, None]).astype("<u4").tobytes()
    body += hide_scales(seat, scales, list(encodings.values()), joint)
    seat.entry.answered, seat.may_answer_anew = True, False
    message = {seat.to("reply", terms.analyst): body}
    seat.take("reply", joint, message, encoding=joint, facts={"encodings": encodings})


def pool(seat: Seat) -> dict[str, PooledData]:
    terms = seat.terms
    addresses = seat.inbox("reply", terms.names)
    if "match" not in seat.entry.steps:
        raise InputError("your ledger has no record of this study. Use the home that joined it.")
    facts = seat.entry.last("match").facts
    layout = ShareLayout(terms, facts["rows"])
    moments, scales = _decode_replies(seat, layout, addresses)
    features = [each for owner in terms.owners for each in assignments(terms, owner)[0].features]
    doubters = {
        columns_of(terms, owner)[place].name: owner
        for owner, own in zip(terms.owners, scales, strict=True)
        for place in own.doubted
    }
    privacy = (
        "The analyst learned the sums over the matched rows and how many ids the owners have and "
        f"share, and each owner which of its rows matched; any {terms.colluders + 1} of the "
        f"{len(terms.parties)} parties together could read the table."
    )
    return {
        planned.name: pooled_data(
            terms,
            planned,
            recode(moments, features, planned.schema, intercept=True),
            privacy,
            max(facts["sizes"]) - layout.rows,
            [match_in_words(seat)],
            context_of(terms, planned, doubters),
        )
        for planned in planned_models(terms)
    }


def _require_again(seat: Seat) -> None:
    cost = "an owner has encoded afresh, and each new reply is one more look at the table"
    if not seat.may_answer_anew:
        raise InputError(
            f"you have replied before: {cost}. Ask the owners directly whether a share was "
            "lost, and if so run the command again with --again."
        )
    seat.progress.notice(f"replying anew, as you gave --again: {cost}.")


def _decode_replies(
    seat: Seat, layout: ShareLayout, addresses: list[Address]
) -> tuple[Moments, list[Scales]]:
    """Add them, and check that the sum is one that the table could have."""
    length = 4 * math.prod(layout.reply_shape)
    size = length + scales_bytes(seat.terms)
    total, tails = np.zeros(layout.reply_shape, np.int64), {}
    senders: dict[str, list[str]] = {}
    for address in addresses:
        body, encoding = seat.receive(address, range(size, size + 1))
        senders.setdefault(encoding, []).append(address.sender)
        total += np.frombuffer(body[:length], "<u4").reshape(total.shape)
        tails[address.sender] = body[length:]
    if len(senders) > 1:
        raise InputError(
            "the replies are to different encodings, and cannot be mixed: those of "
            f"{' against those of '.join(map(listing, senders.values()))}. Ask all to run "
            "`codedfit study join` again; it tells those who are behind what to do."
        )
    scales = []
    for owner, text in reveal_scales(seat, tails, *senders).items():
        address = Address("reply", owner, seat.name)
        scales.append(_decode(seat, address, text, Scales))
        if not layout.fits(owner, scales[-1]):
            raise outside_field(seat, address)

    triangle = unscale(total, layout, scales)
    exponents = [each for owner in scales for each in owner.exponents]
    centres = [int(each) for owner in scales for each in owner.centres]
    if np.abs(triangle).max() > layout.moduli.entry_bound:
        raise lies()
    if (exponents[0], centres[0]) != (0, 0) or not are_ones(
        triangle[: layout.width], centres, layout
    ):
        raise lies()
    gram = symmetric(Longs.of(triangle), layout.width)
    check_spreads(gram)
    rounding = np.concatenate([owner.rounded for owner in scales]) * 2.0**-seat.terms.bits
    moments = Moments.from_sums(gram, exponents, centres, rounding, bits=seat.terms.bits)
    check_correlations(moments)
    return moments, scales


def are_ones(first_row: Integers, centres: list[int], layout: ShareLayout) -> bool:
    """Whether the first column acts as ones: its norm is right, and every other adds up to zero.

    A column is centred, but for the rounding of its entries and of its centre, and the float error
    of its mean. That is far below 2⁻²⁶ of its spread, which is at most 2^bits.
    """
    rows, spread = layout.rows, 1 << layout.terms.bits
    return bool(first_row[0] == rows) and all(
        abs(total) <= rows * (2 + (abs(centre) >> 51) + (spread >> 26))
        for total, centre in zip(first_row[1:], centres[1:], strict=True)
    )


def _decode(seat: Seat, address: Address, text: bytes, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(text, type=kind)
    except (msgspec.MsgspecError, ValueError, RecursionError):
        raise outside_field(seat, address) from None
