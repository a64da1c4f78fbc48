"""A party's home: the one folder that holds its private key and its ledger."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import platformdirs
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from filelock import FileLock, Timeout
from msgspec import Meta, Struct

from ...common import (
    SILENT,
    Format,
    InputError,
    Progress,
    is_present,
    is_within,
    sync_folder,
    write_files,
)
from .cards import NAME, Card, check_name

STUDY_FILE = "study.toml"
# A key with an older ledger could answer twice under one mask.
REMEDY = (
    "Restore the whole home from a backup, but only from one made since your last `join`. "
    "Otherwise make a new key, in a new home."
)


class Identity(Struct, frozen=True):
    """A party's name and private key."""

    name: Annotated[str, Meta(pattern=f"^{NAME}$")]
    private_key: Annotated[str, Meta(pattern="^[0-9a-f]{64}$")]

    def __repr__(self) -> str:
        return f"<the private key of {self.name}>"

    @property
    def private(self) -> X25519PrivateKey:
        return X25519PrivateKey.from_private_bytes(bytes.fromhex(self.private_key))

    @property
    def card(self) -> Card:
        return Card(self.name, self.private.public_key().public_bytes_raw())


_KEY = Format("party key", 1, Identity, REMEDY, sealed=True)


class Home:
    """The folder given, else ``CODEDFIT_HOME``, else the platform's place for a user's data."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        usual = platformdirs.user_data_dir("codedfit", appauthor=False)
        self._chosen = path or os.environ.get("CODEDFIT_HOME")
        self.path = Path(self._chosen or usual).expanduser().resolve()
        self._key_file = self.path / "key.json"

    def identity(self) -> Identity | None:
        """The party that lives here, if one does."""
        return _KEY.read(self._key_file) if is_present(self._key_file) else None

    def require_identity(self) -> Identity:
        if identity := self.identity():
            return identity
        raise InputError(
            f"there is no party's key in {self.path}. Make one with `codedfit study key NAME`, "
            "or set CODEDFIT_HOME to the home that has yours."
        )

    def settle(self, name: str) -> Card:
        """The card of ``name``, whose key pair is made the first time."""
        check_name(name)
        for folder in (self.path, *self.path.parents):
            if os.path.lexists(folder / STUDY_FILE):
                self.keep_out_of(folder)
        with self.locked():
            if not (identity := self.identity()):
                identity = Identity(name, X25519PrivateKey.generate().private_bytes_raw().hex())
                self.store({self._key_file: _KEY.dump(identity)})
        if identity.name != name:
            raise InputError(
                f"{self.path} is the home of {identity.name}, and a home has one key. Run "
                f"`codedfit study key {identity.name}`, or set CODEDFIT_HOME to another folder."
            )
        return identity.card

    def caution(self) -> str | None:
        """Why this home may vanish, if it may."""
        if self._chosen or "PythonSoftwareFoundation.Python" not in sys.base_prefix:
            return None
        return (
            "this Python is from the Microsoft Store, which keeps your home among its own files: "
            "uninstalling it deletes your key and its ledger. Before you send the card, set "
            "CODEDFIT_HOME to a private folder of your own, and run this command again."
        )

    def keep_out_of(self, study_folder: Path) -> None:
        """Refuse a home that would be shared along with a study."""
        if is_within(self.path, study_folder):
            raise InputError(
                f"your home {self.path} is inside the study folder {study_folder}, where the "
                "others could read your private key. Give the study a folder of its own, or set "
                "CODEDFIT_HOME to a folder that is never shared."
            )

    @contextmanager
    def locked(self, progress: Progress = SILENT) -> Iterator[None]:
        """Keep every other command out of this home. A killed process leaves no lock."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if {path.name for path in self.path.iterdir()} <= {"key.json", "ledger", "lock"}:
            self.path.chmod(0o700)  # otherwise it has other uses, and only its files are private
        lock = FileLock(self.path / "lock", mode=0o600)
        try:
            lock.acquire(timeout=1)
        except Timeout:
            progress.stage(f"Waiting for another codedfit command that uses {self.path}")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def store(self, contents: dict[Path, bytes]) -> None:
        """Write owner-only files in this home, so that they outlast a power cut."""
        folders = {f for path in contents for f in path.parents if f.is_relative_to(self.path)}
        for folder in sorted(folders):
            folder.mkdir(mode=0o700, exist_ok=True)
        for path, content in contents.items():  # one by one, so that none is ever absent
            write_files({path: content}, private=True)
        for folder in folders:  # a new name is safe only once its folder is synced
            sync_folder(folder)
