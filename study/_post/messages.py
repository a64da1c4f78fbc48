"""A message: one file, with a line that anyone can read and a body that one party can.

The line is the context under which the body is sealed, so it cannot be changed unnoticed either.
Anyone can see that a file is cut short, misnamed or from another study; only its two parties can
see that it is genuine.
"""

import hashlib
import re
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cryptography.cobblestone import Cobblestone256Decryptor, Cobblestone256Encryptor
from cryptography.exceptions import InvalidTag

from ...common import try_reading
from .._keys import NAME, Keyring
from .folder import RefusedFile

VERSION = 1
_MARK = b"codedfit-message "
_START = re.compile(_MARK + rb"([0-9]{1,6}) ")
_FIELDS = re.compile(
    b"([0-9a-f]{16}) ([a-z]{1,8}) (%b) (%b) ([0-9a-f]{32}|-) ([0-9]{1,18})\n"
    % (NAME.encode(), NAME.encode())
)
_READ = 1 << 18  # bytes at a time, few enough to stay in cache


def tag(study_hash: bytes) -> str:
    """How a message names its study. The start of the hash itself would be the fingerprint."""
    return hashlib.sha256(b"codedfit message" + study_hash).hexdigest()[:16]


def newer_version(line: bytes) -> int | None:
    """The version in a message's first line, if it is beyond this release."""
    start = _START.match(line)
    return int(start[1]) if start and int(start[1]) > VERSION else None


def is_cut_short(line: bytes) -> bool:
    """Whether a file that holds only ``line`` could yet become a message."""
    return _MARK.startswith(line[: len(_MARK)]) and b"\n" not in line and len(line) < 256


class Address(NamedTuple):
    """Which message: there is one for each step, sender and recipient."""

    step: str
    sender: str
    recipient: str

    @property
    def file_name(self) -> str:
        return f"{self.step}.{self.sender}.{self.recipient}.sealed"


class Header(NamedTuple):
    """The first line. ``encoding`` tells apart the encodings of a columns study."""

    study: str
    address: Address
    encoding: str
    size: int

    @classmethod
    def parse(cls, line: bytes) -> "Header | None":
        """The header that ``line`` spells, which it must do exactly."""
        start = _START.match(line)
        if not (start and (fields := _FIELDS.fullmatch(line, start.end()))):
            return None
        study, step, sender, recipient, encoding, size = (f.decode() for f in fields.groups())
        header = cls(study, Address(step, sender, recipient), encoding.strip("-"), int(size))
        return header if header.line == line else None

    @property
    def line(self) -> bytes:
        words = [VERSION, self.study, *self.address, self.encoding or "-", self.size]
        return f"codedfit-message {' '.join(map(str, words))}\n".encode()

    @property
    def file_size(self) -> int:
        """Cobblestone adds 56 bytes, and a tag of 16 to each 16 KiB and to the rest."""
        return len(self.line) + 56 + self.size + 16 * (self.size // (1 << 14) + 1)

    def key(self, keys: Keyring) -> bytes:
        _, sender, recipient = self.address
        other = recipient if sender == keys.name else sender
        return keys.key(other, "message", *self.address, self.encoding)


class Sealer:
    """Writes one message to ``file``, piece by piece."""

    def __init__(self, keys: Keyring, header: Header, file: BinaryIO) -> None:
        self._file, self._cipher = file, Cobblestone256Encryptor(header.key(keys), header.line)
        file.write(header.line)

    def write(self, piece: bytes | memoryview) -> None:
        self._file.write(self._cipher.update(piece))

    def finish(self) -> None:
        self._file.write(self._cipher.finalize())


class Opener:
    """Reads one message, piece by piece. Release nothing that comes of it before ``finish``."""

    def __init__(
        self, keys: Keyring, header: Header, file: BinaryIO, path: Path, altered: RefusedFile
    ) -> None:
        self.header, self._file, self._path, self._altered = header, file, path, altered
        self._cipher = Cobblestone256Decryptor(header.key(keys), header.line)
        self._pending, self._ended = memoryview(b""), False

    def read_into(self, target: memoryview) -> None:
        """Fill ``target`` with the next bytes."""
        filled = 0
        while filled < len(target):
            if not self._pending:
                self._decrypt()
            count = min(len(target) - filled, len(self._pending))
            target[filled : filled + count] = self._pending[:count]
            self._pending, filled = self._pending[count:], filled + count

    def finish(self) -> bytes:
        """Verify the last chunk, and return whatever was not read."""
        rest = [bytes(self._pending)]
        while not self._ended:
            self._decrypt()
            rest.append(bytes(self._pending))
        return b"".join(rest)

    def verify(self) -> None:
        """Read to the end, and keep nothing."""
        while not self._ended:
            self._decrypt()

    def _decrypt(self) -> None:
        if self._ended:
            raise self._altered
        sealed = try_reading(self._path, lambda: self._file.read(_READ))
        self._ended = not sealed
        try:
            plain = self._cipher.update(sealed) if sealed else self._cipher.finalize()
        except InvalidTag:
            raise self._altered from None
        self._pending = memoryview(plain)
