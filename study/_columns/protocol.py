"""Columns split among owners: each encodes its own with one code, and every party is a worker."""

from .._steps import (
    Protocol,
    Step,
    everyone,
    the_analyst,
    the_first_owner,
    the_other_owners,
    the_owners,
)
from .encoding import has_same_values, send_shares
from .matching import (
    draw_key,
    has_same_ids,
    pin_match,
    read_with_ids,
    refuse_small_match,
    send_match,
    send_pseudonyms,
)
from .recovery import (
    are_all_replies_there,
    await_current_replies,
    has_an_owner_encoded_afresh,
    is_a_share_lost,
    review,
)
from .replies import pool, send_reply

COLUMNS = Protocol(
    steps=(
        Step(
            name="key",
            taken_by=the_first_owner,
            does="draw the key from which the owners make pseudonyms",
            sends=("key",),
            to=the_other_owners,
            records="the key",
            take=draw_key,
        ),
        Step(
            name="ids",
            taken_by=the_owners,
            does="send the pseudonyms of your ids",
            needs=("key",),
            sends=("ids",),
            to=the_analyst,
            records="the key, and a digest of the pseudonyms",
            take=send_pseudonyms,
            is_same_data=has_same_ids,
        ),
        Step(
            name="match",
            taken_by=the_analyst,
            does="send back the pseudonyms that every owner has, or none if they are too few",
            needs=("ids",),
            sends=("match",),
            to=the_owners,
            records="how many ids each owner has, and how many they share",
            take=send_match,
        ),
        Step(
            name="enough",
            taken_by=the_analyst,
            does="stop if the match is too small",
            records="",
            take=refuse_small_match,
        ),
        Step(
            name="matched",
            taken_by=the_owners,
            does="check the match, and hold the analyst to it",
            needs=("match",),
            records="a MAC of the match",
            take=pin_match,
        ),
        Step(
            name="note",
            taken_by=the_owners,
            does="check that the matched rows are enough and keep the rules, and send their shares",
            sends=("share", "note"),
            not_kept=("share",),
            to=everyone,
            records="the match, a digest of its values, the encoding's id, and the scales",
            take=send_shares,
            is_same_data=has_same_values,
            # That takes the data again. An owner that has replied does it only with --again.
            anew_if=is_a_share_lost,
        ),
        Step(
            name="reply",
            taken_by=everyone,
            does="work on your shares, and send the masked result",
            needs=("share", "note"),
            sends=("reply",),
            to=the_analyst,
            records="the encodings that were answered, and that the party has answered",
            take=send_reply,
            # Only with --again, which allows one more reply.
            anew_if=has_an_owner_encoded_afresh,
        ),
        Step(
            name="result",
            taken_by=the_analyst,
            does="wait until all replies are to the same encodings",
            needs=("reply",),
            records="",
            take=await_current_replies,
        ),
    ),
    read=read_with_ids,
    pool=pool,
    is_settled=are_all_replies_there,
    review=review,
)
