"""A share set: one file for each worker, and ``master.json`` for what the master keeps."""

import hashlib
import math
import os
import secrets
import shutil
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...coding._encoding import Checks, compile_kernels
from ...coding._numbers import Moduli
from ...common import (
    Draft,
    Format,
    Indices,
    InputError,
    Progress,
    Residues,
    allow_open_files,
    format_size,
    is_same,
    move,
    write_files,
)
from ...datasets import Dataset, Schema
from ...mpi_runner._pools import CodedGram, LocalPool, Pool
from ...mpi_runner._worker import share_file_name, share_header
from .._encoding import (
    CodedTable,
    EncodeChoices,
    EncodeOptions,
    SecondPass,
    StoredProfile,
    make_codebook,
    measure,
    width,
)
from .output import check_parents

MASTER_FILE = "master.json"


def is_share_set(path: Path) -> bool:
    """Whether a folder holds any part of a share set."""
    try:
        return (path / MASTER_FILE).exists() or any(path.glob("worker-[0-9]*"))
    except OSError:
        return False


@dataclass(frozen=True)
class ShareSet:
    """The master's part of a share set. It holds no rows and no key."""

    id: str
    options: EncodeChoices
    schema: Schema
    rare_levels: tuple[str, ...]
    rows_dropped: int
    columns_dropped: tuple[str, ...]
    scales: StoredProfile
    primes: Indices
    check_vector: Residues
    check_products: Residues
    worker_sha256: list[str]

    def __post_init__(self) -> None:
        columns = len(self.scales.norms)
        primes = Moduli(self.scales.rows, columns, self.scales.bits).primes.tolist()
        shape = (self.encoding.workers, len(primes), columns)
        found = self.primes.tolist(), self.check_products.shape, self.check_vector.shape
        if found != (primes, shape, shape[1:]):
            raise ValueError("the checks do not fit the table")

    @property
    def encoding(self) -> EncodeOptions:
        """How it was encoded."""
        return self.options.options()

    def check_workers(self, folder: Path, ranks: int | None, workers: int | None) -> None:
        """Refuse any number of workers but one for each file."""
        needed = self.encoding.workers
        if ranks not in (None, needed):
            raise InputError(
                f"{folder} has shares for {needed} workers, and mpirun started {ranks} "
                f"besides the master. Start exactly {needed + 1} ranks."
            )
        if workers not in (None, needed):
            raise InputError(
                f"{folder} has shares for {needed} workers, not {workers}. Leave out --workers."
            )

    def load(self, folder: Path, pool: Pool | None, cache: str, progress: Progress) -> CodedTable:
        """Have each worker open and verify its own file."""
        compile_kernels(progress)
        progress.stage("Checking the shares")
        codebook = make_codebook(self.encoding, self.scales.rows, len(self.scales.norms))
        gram = CodedGram(pool or LocalPool(), codebook, cache)
        gram.check_memory(mapped=True)
        checks = Checks(self.primes, self.check_vector, self.check_products)
        gram.load(folder, self.id, self.worker_sha256, checks)
        return CodedTable(self.encoding, self.scales, gram, self.scales.sketched)


_REMEDY = "Copy it again from where the set was encoded, or encode again."
SHARE_SET = Format(
    "share set", 3, ShareSet, _REMEDY, sealed=True, version_for=lambda shares: shares.schema.version
)


def check_destination(folder: Path, options: EncodeOptions) -> None:
    """Refuse, before any data is read, a share set that could not be written."""
    if options.mode.master_computes:
        raise InputError(
            "--master-computes would leave a key or a plain block in the master's file, so a share "
            "set cannot use it. Leave it out."
        )
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(
            f"{folder} already exists, and a share set is never overwritten. Choose another "
            "--out, or delete it first."
        )
    check_parents(folder)
    if folder.exists() and (is_same(folder, Path.cwd()) or os.path.ismount(folder.resolve())):
        raise InputError(
            f"a share set appears by renaming its folder, which cannot be done to {folder}. "
            f"Use a new folder in it, such as --out {folder / 'shares'}"
        )


def write_share_set(
    folder: Path, dataset: Dataset, options: EncodeOptions, progress: Progress
) -> None:
    """Encode into ``folder``, which appears only once it is complete, and for its owner only."""
    table, set_id, target = dataset.table, secrets.token_hex(16), folder.resolve()
    codebook = make_codebook(options, table.rows, width(table, options.fit_intercept))
    each = 4 * math.prod(codebook.share_shape)
    free = shutil.disk_usage(next(p for p in target.parents if p.exists())).free
    if codebook.holders * each > free:
        raise InputError(
            f"{codebook.holders} shares of {format_size(each)} need "
            f"{format_size(codebook.holders * each)}, and the disk of {folder} has "
            f"{format_size(free)} free. Choose an --out on a larger disk, or use fewer --bits."
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    allow_open_files(codebook.holders)
    numbers = range(1, codebook.holders + 1)
    hashes = [hashlib.sha256() for _ in numbers]
    compile_kernels(progress)
    first = measure(table, options.fit_intercept, progress)
    second = SecondPass(table, options.fit_intercept, first, codebook)
    with ExitStack() as stack:
        drafts = [stack.enter_context(Draft(target.parent, private=True)) for _ in numbers]

        def append(parts: list[Any]) -> None:
            for draft, running, part in zip(drafts, hashes, parts, strict=True):
                draft.file.write(part)
                running.update(part)

        primes = codebook.moduli.primes.tolist()
        append([share_header(set_id, n, codebook.share_shape, primes) for n in numbers])
        for pieces in second.encoder.pieces(second.batches(progress)):
            append([piece.astype("<u4", copy=False) for piece in pieces])
        checks = second.encoder.checks()
        shares = ShareSet(
            set_id,
            EncodeChoices.of(options),
            dataset.schema,
            dataset.rare_levels,
            dataset.rows_dropped,
            dataset.columns_dropped,
            StoredProfile(**vars(second.profile()), conditioning=second.sketched()()),
            checks.primes,
            checks.secret,
            checks.products,
            [running.hexdigest() for running in hashes],
        )
        for draft in drafts:
            draft.sync()
        staging = Path(tempfile.mkdtemp(".partial", ".codedfit-", target.parent))
        stack.callback(shutil.rmtree, staging, ignore_errors=True)
        for number, draft in zip(numbers, drafts, strict=True):
            draft.publish(staging / share_file_name(number))
        write_files({staging / MASTER_FILE: SHARE_SET.dump(shares)}, private=True)
        # Both fail, and do not overwrite, if the folder has since been filled.
        with suppress(FileNotFoundError):
            target.rmdir()  # Windows renames onto no folder, even an empty one
        move(staging, target, known_as=folder)
