"""The arithmetic of a columns study: writing shares, working on them, and decoding the replies.

The coded table has the owners' columns side by side, in the owners' order, after a column of ones
that is the first owner's.
"""

import math
import secrets
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

import numpy as np

from ...coding._encoding import Codebook, Encoder, Mode
from ...coding._kernels import TILE, add_gram, aligned, share_shape
from ...coding._numbers import Moduli, Quantizer
from ...common import Draft, Floats, Indices, InputError, Integers, allow_open_files
from .._keys import Stream
from .._owner import Survey
from .._post import Address, Sealer
from .._seat import Seat
from .._terms import Terms, assignments, columns_of
from .scales import Scales


class ShareLayout:
    """The code and the shares' shapes, which follow from the study and the matched rows alone."""

    def __init__(self, terms: Terms, rows: int) -> None:
        self.terms, self.rows = terms, rows
        self.widths = {o: len(assignments(terms, o)[0].features) for o in terms.owners}
        self.widths[terms.owners[0]] += 1
        self.width = sum(self.widths.values())
        self.blocks = len(terms.parties) - 2 * terms.colluders
        self.moduli = self._moduli(self.width)
        self.primes = self.moduli.primes
        self.tiles = share_shape(rows, self.blocks, len(self.primes), self.width)[0]
        #: Each piece of rows is cut into the blocks, so all owners' pieces must be of one length.
        self.piece = min(max(2048 // (self.width * self.blocks), 1), 64)
        self.reply_shape = (len(self.primes), self.width * (self.width + 1) // 2)

    def codebook(self, width: int, scalars: Sequence[int] = ()) -> Codebook:
        mode = Mode(colluders=self.terms.colluders)
        return Codebook(mode, self.blocks, self._moduli(width), scalars)

    def share_bytes(self, width: int) -> int:
        return 4 * self.tiles * len(self.primes) * width * TILE

    def fits(self, owner: str, scales: Scales) -> bool:
        lengths = {len(scales.exponents), len(scales.centres), len(scales.rounded)}
        return (
            lengths == {self.widths[owner]}
            and all(place < len(columns_of(self.terms, owner)) for place in scales.doubted)
            and len(scales.scalars) == len(self.primes)
            and all(0 < s < p for s, p in zip(scales.scalars, self.primes.tolist(), strict=True))
        )

    def _moduli(self, width: int) -> Moduli:
        return Moduli(self.rows, width, self.terms.bits, queries=False, spare=1)


def write_shares(seat: Seat, x: Floats, order: Indices, found: Survey, encoding: str) -> Scales:
    """Encode the rows ``order`` of ``x``, and seal each party's share straight into the folder."""
    terms, layout = seat.terms, ShareLayout(seat.terms, len(order))
    width, ones = layout.widths[seat.name], seat.name == terms.owners[0]
    addresses, size = [seat.to("share", name) for name in terms.names], layout.share_bytes(width)
    headers = [seat.post.header(address, size, encoding) for address in addresses]
    for address in addresses:
        seat.folder.has(address.file_name)  # refuses a link now, not after the work
    seat.folder.check_room(sum(header.file_size for header in headers), "your shares")
    seat.about_to_write()

    scalars = [1 + secrets.randbelow(p - 1) for p in layout.primes.tolist()]
    codebook, fixed = layout.codebook(width, scalars), found.fixed_point(terms.bits, ones=ones)
    quantizer = Quantizer(fixed, codebook.moduli, sketch=False)
    encoder = Encoder(codebook, quantizer, layout.piece, checks=False)

    def batches() -> Iterator[tuple[Floats, Floats]]:
        for start in range(0, len(order), encoder.batch_rows):
            rows = x[order[start : start + encoder.batch_rows]]
            yield np.insert(rows, 0, 1.0, axis=1) if ones else rows, np.ones(len(rows))
            seat.progress.advance(start + len(rows))

    seat.progress.stage("Encoding", len(order))
    allow_open_files(len(addresses))
    with ExitStack() as stack:
        drafts = [stack.enter_context(Draft(seat.folder.path)) for _ in addresses]
        sealers = [Sealer(seat.keys, h, d.file) for h, d in zip(headers, drafts, strict=True)]
        for pieces in encoder.pieces(batches()):
            for sealer, piece in zip(sealers, pieces, strict=True):
                sealer.write(piece.astype("<u4", copy=False).data.cast("B"))
        for sealer, draft in zip(sealers, drafts, strict=True):
            sealer.finish()
            draft.sync()
        for address, draft in zip(addresses, drafts, strict=True):
            draft.publish(seat.folder.path / address.file_name)
            seat.sound[address.file_name] = seat.folder.state(address.file_name)
    rounded = (quantizer.errors > 0).tolist()
    return Scales(fixed.exponents.tolist(), fixed.centres.tolist(), rounded, scalars)


def share_products(seat: Seat, layout: ShareLayout, encodings: dict[str, str]) -> Indices:
    """The upper triangle of X̃ᵀX̃, times this party's decoding coefficient, for each prime."""
    primes, step = layout.primes, max(2048 // layout.width, 8)
    joined = aligned((step, len(primes), layout.width, TILE))
    parts = [np.empty((step, len(primes), width, TILE), "<u4") for width in layout.widths.values()]
    total = np.zeros((len(primes), layout.width, layout.width), np.uint32)
    with ExitStack() as stack:
        openers = []
        for address in seat.inbox("share", layout.widths):
            opener = stack.enter_context(seat.post.opening(seat.keys, address))
            width = layout.widths[address.sender]
            if opener.header.encoding != encodings[address.sender]:
                raise seat.post.refusal(address, "is from another encoding than its owner's note")
            if opener.header.size != layout.share_bytes(width):
                raise seat.post.refusal(address, f"has the wrong width: the study gives {width}")
            openers.append(opener)
        seat.progress.stage("Working on the shares", layout.tiles * TILE)
        for start in range(0, layout.tiles, step):
            count = min(step, layout.tiles - start)
            for opener, part in zip(openers, parts, strict=True):
                opener.read_into(part[:count].data.cast("B"))
                if (part[:count].max(axis=(0, 2, 3)) >= primes).any():
                    raise outside_field(seat, opener.header.address)
            np.concatenate([part[:count] for part in parts], axis=2, out=joined[:count])
            add_gram(joined[:count], primes, total)
            seat.progress.advance((start + count) * TILE)
        for opener in openers:
            opener.verify()
    weights = layout.codebook(layout.width).weights()[seat.terms.names.index(seat.name)]
    rows, columns = np.triu_indices(layout.width)
    weighted: Indices = total[:, columns, rows] * weights.astype(np.int64)[:, None]
    return weighted % primes[:, None]


def outside_field(seat: Seat, address: Address) -> InputError:
    return InputError(
        f"{seat.folder.path / address.file_name} holds what codedfit never writes, so "
        f"{address.sender} is faulty or dishonest. The analyst must amend the study."
    )


def mask_residues(stream: Stream, layout: ShareLayout) -> Indices:
    """A uniform mask for a reply. For each prime, 31-bit numbers that reach it are passed over."""
    mask = np.empty(layout.reply_shape, np.int64)
    for row, prime in zip(mask, layout.primes, strict=True):
        filled = 0
        while filled < len(row):
            drawn = np.frombuffer(stream(4 * (len(row) - filled)), "<u4") & 0x7FFFFFFF
            kept = drawn[drawn < prime]
            row[filled : filled + len(kept)] = kept
            filled += len(kept)
    return mask


def unscale(total: Indices, layout: ShareLayout, scales: Sequence[Scales]) -> Integers:
    """Divide each entry of the summed replies by its two owners' scalars, and join the primes."""
    primes = layout.primes[:, None]
    inverses = [
        [pow(owner.scalars[q], -1, p) for owner in scales]
        for q, p in enumerate(layout.primes.tolist())
    ]
    by_column = np.repeat(np.array(inverses, np.int64), list(layout.widths.values()), axis=1)
    rows, columns = np.triu_indices(layout.width)
    total = total % primes * by_column[:, rows] % primes
    return layout.moduli.join(total * by_column[:, columns] % primes)


def folder_bytes(terms: Terms, rows: int) -> int:
    """About how much the shares of so many matched rows take, in all."""
    layout = ShareLayout(terms, rows)
    return math.ceil(len(terms.parties) * layout.share_bytes(layout.width) * 1.001)
