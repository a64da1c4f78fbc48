"""Finding a study's messages in its folder, whatever a mail or sync client has called them."""

import io
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ...common import InputError, Unreadable, printable, try_reading
from .._keys import STUDY_FILE, Keyring
from .folder import Folder, Incomplete, RefusedFile
from .messages import VERSION, Address, Header, Opener, Sealer, is_cut_short, newer_version, tag


class TwoCopies(InputError):
    """Two files differ, and each says that it is the same message."""


class Post:
    """The messages of one edition. Those of its ``earlier`` ones are passed over."""

    def __init__(
        self,
        folder: Folder,
        study_hash: bytes,
        parties: Collection[str],
        earlier: Iterable[bytes] = (),
    ) -> None:
        self.folder, self._parties = folder, set(parties)
        self._study, self._earlier = tag(study_hash), {tag(each) for each in earlier}
        self._renamed: dict[Address, list[str]] | None = None
        self._found: dict[Address, str] = {}

    def header(self, address: Address, size: int, encoding: str = "") -> Header:
        return Header(self._study, address, encoding, size)

    def seal(self, keys: Keyring, address: Address, body: bytes, encoding: str = "") -> bytes:
        """The bytes of a message's file."""
        file = io.BytesIO()
        sealer = Sealer(keys, self.header(address, len(body), encoding), file)
        sealer.write(body)
        sealer.finish()
        return file.getvalue()

    def refresh(self) -> None:
        """Look for renamed files again."""
        self._renamed = None

    def is_usual(self, name: str) -> bool:
        """Whether codedfit could have given a file this name."""
        parts = name.split(".")
        is_message = len(parts) == 4 and parts[3] == "sealed" and set(parts[1:3]) <= self._parties
        return (is_message and parts[0].isalpha()) or name == STUDY_FILE or name.startswith(".")

    def copies(self, address: Address) -> list[str]:
        """The files that have a message's name, or whose first line says that they are it."""
        if self._renamed is None:
            found: dict[Address, list[str]] = {}
            for name in self.folder.names():
                header = None if self.is_usual(name) else self.peek(name)
                if header and header.study == self._study:
                    found.setdefault(header.address, []).append(name)
            self._renamed = found
        usual = [address.file_name] if self.folder.has(address.file_name) else []
        return usual + self._renamed.get(address, [])

    def peek(self, name: str) -> Header | None:
        """The first line of any file, if it is that of a message of some study."""
        try:
            with self.folder.open(name) as file:
                return Header.parse(self._first_line(name, file))
        except RefusedFile:
            return None
        except Unreadable:
            if "sealed" in name.lower():
                raise
            return None  # a stranger to the study, such as an open document

    def look(self, address: Address) -> Header | None:
        """A message's header, if its file is there, after every check that takes no key."""
        whole: dict[Header, str] = {}
        faults = []
        for name in self.copies(address):
            try:
                with self.folder.open(name) as file:
                    if header := self._read_header(address, name, file):
                        whole.setdefault(header, name)
            except RefusedFile as fault:
                faults.append(fault)
        if len(whole) > 1:
            paths = " and ".join(printable(str(self.folder.path / name)) for name in whole.values())
            raise TwoCopies(
                f"{paths} differ, and each says that it is {address.file_name}. Keep the one that "
                f"{address.sender} sent last, and delete the other."
            )
        for header, name in whole.items():
            self._found[address] = name
            return header
        self._found.pop(address, None)
        if faults:
            raise faults[0]
        return None

    def whole(self, address: Address) -> Header | None:
        """The same, with a file that is refused counted as absent."""
        with suppress(RefusedFile):
            return self.look(address)
        return None

    def name_of(self, address: Address) -> str:
        """The file in which a message was last found."""
        return self._found.get(address, address.file_name)

    @contextmanager
    def opening(self, keys: Keyring, address: Address, name: str = "") -> Iterator[Opener]:
        """A message to or from this party, as a stream: from the file ``name``, if one is given."""
        if not name:
            self.look(address)
            copies = self.copies(address)
            sound = (
                each for each in copies if len(copies) > 1 and self._opens(keys, address, each)
            )
            name = next(sound, self.name_of(address))
        altered = self.refusal(address, "has been altered, or was not sealed by its sender", name)
        with self.folder.open(name) as file:
            if not (header := self._read_header(address, name, file)):
                raise self.refusal(address, "belongs to an earlier edition", name)
            yield Opener(keys, header, file, self.folder.path / name, altered)

    def refusal(self, address: Address, fault: str, name: str = "") -> RefusedFile:
        return RefusedFile(
            f"{self._shown(name or self.name_of(address))} {fault}. Ask {address.sender} to run "
            "`codedfit study join` again, which puts it right, and to send it if files are mailed."
        )

    def _opens(self, keys: Keyring, address: Address, name: str) -> bool:
        with suppress(RefusedFile), self.opening(keys, address, name) as opener:
            opener.verify()
            return True
        return False

    def _shown(self, name: str) -> str:
        return printable(str(self.folder.path / name))

    def _first_line(self, name: str, file: BinaryIO) -> bytes:
        return try_reading(self.folder.path / name, lambda: file.readline(256))

    def _read_header(self, address: Address, name: str, file: BinaryIO) -> Header | None:
        line = self._first_line(name, file)
        if version := newer_version(line):
            raise RefusedFile(
                f"{self._shown(name)} has format version {version}, newer than this codedfit reads "
                f"({VERSION}). Upgrade codedfit."
            )
        if not (header := Header.parse(line)):
            if is_cut_short(line):
                raise self._incomplete(address, name, "is not a codedfit message yet")
            raise self.refusal(address, "is not a codedfit message, or has been altered", name)
        if header.study in self._earlier:
            return None
        if header.study != self._study:
            fault = "was replayed from another study, or study.toml was edited after it was sent"
            raise self.refusal(address, fault, name)
        if header.address != address:
            fault = f"was swapped or renamed: it is {header.address.file_name}"
            raise self.refusal(address, fault, name)
        found = os.fstat(file.fileno()).st_size
        sizes = f"it has {found:,} bytes for {header.file_size:,}"
        if found < header.file_size:
            raise self._incomplete(address, name, f"is truncated: {sizes}")
        if found > header.file_size:
            raise self.refusal(address, f"has been altered: {sizes}", name)
        return header

    def _incomplete(self, address: Address, name: str, fault: str) -> Incomplete:
        return Incomplete(
            f"{self._shown(name)} {fault}. It may still be on its way. If it stays so, ask "
            f"{address.sender} to run `codedfit study join` again, and to send it if files are "
            "mailed."
        )
