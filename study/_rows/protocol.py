"""Rows split among owners: each sends the analyst its sums, under masks that cancel."""

from ...train._encoding import PooledData
from .._owner import OwnFile, read_and_vet
from .._seat import Release, Seat
from .._steps import Own, Protocol, Step, the_analyst, the_owners
from .answers import answer_body, answer_digests, answer_size, masked_entries
from .earlier_sums import judge_editions, remade_editions, remake, weigh_earlier_sums
from .sums import ENTRY_BYTES, Total, exact_sums
from .totals import read_totals


def _read(seat: Seat, file: OwnFile) -> Own:
    entry = seat.entry
    if entry.answered:
        return Own(remake(seat, entry, file))
    editions = remade_editions(seat, file)
    # Rows once left out stay out, as long as the file is the one that they were lines of.
    left_out = [line for _, then in editions if then for line in then.exposed.tolist()]
    if left_out:
        seat.progress.notice("the rows that you left out of an earlier edition stay out.")
    vetted = read_and_vet(
        file,
        seat.terms,
        seat.name,
        entry.rules,
        seat.progress,
        drop_exposed=entry.drop_exposed,
        left_out=left_out,
    )
    return judge_editions(seat, vetted, editions)


def _send_sums(seat: Seat, own: Own | None) -> None:
    assert own is not None
    terms, vetted = seat.terms, own.vetted
    sums = exact_sums(vetted, terms.bits, seat.progress)
    plain, estimates = answer_body(terms, seat.name, vetted, sums)
    weigh_earlier_sums(seat, own)

    masked = Total(masked_entries(terms))
    masked.add(plain)
    for sign, stream in seat.keys.masks(terms.owners, "sums"):
        masked.add(stream(len(plain)), sign)
    of_step, of_sums = answer_digests(terms, seat.name, vetted, sums)
    rows = max(found.table.rows for found in vetted.surveys)
    seat.entry.release = Release(rows, of_sums, left_out=tuple(vetted.exposed.tolist()))
    seat.entry.answered = True
    seat.take("sums", of_step, {seat.to("sums", terms.analyst): masked.packed() + estimates})


def _is_same_data(seat: Seat, own: Own) -> bool:
    sums = exact_sums(own.vetted, seat.terms.bits, seat.progress)
    digest, _ = answer_digests(seat.terms, seat.name, own.vetted, sums)
    return digest == seat.entry.last("sums").input


def _pool(seat: Seat) -> dict[str, PooledData]:
    terms = seat.terms
    total, size, estimates = Total(masked_entries(terms)), answer_size(terms), {}
    end = masked_entries(terms) * ENTRY_BYTES
    for address in seat.inbox("sums", terms.owners):
        body, _ = seat.receive(address, range(size, size + 1))
        total.add(memoryview(body)[:end])
        estimates[address.sender] = body[end:]
    return read_totals(terms, total.packed(), estimates)


ROWS = Protocol(
    steps=(
        Step(
            name="sums",
            taken_by=the_owners,
            does="send your masked sums",
            sends=("sums",),
            to=the_analyst,
            records="a digest of the sums, the lines left out, and that the owner has answered",
            take=_send_sums,
            is_same_data=_is_same_data,
        ),
    ),
    read=_read,
    pool=_pool,
)
