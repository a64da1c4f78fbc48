"""A card: a party's name and public key, as one word that survives being mailed."""

import base64
import hashlib
import re
from typing import NamedTuple

from ...common import InputError, printable, quote

#: Names become parts of file names, on systems that may ignore case.
NAME = "[a-z0-9][a-z0-9-]{0,31}"


def check_name(name: str, what: str = "party") -> None:
    if not re.fullmatch(NAME, name):
        raise InputError(
            f"{quote(printable(name))} cannot name a {what}. Use up to 32 lower-case letters, "
            "digits and hyphens, and no hyphen first, as in st-marys."
        )


class Card(NamedTuple):
    """``NAME:KEY``, where KEY is base 32 of an X25519 public key and a checksum of both."""

    name: str
    key: bytes

    def __str__(self) -> str:
        checksum = hashlib.sha256(f"{self.name}:".encode() + self.key).digest()[:3]
        return f"{self.name}:{base64.b32encode(self.key + checksum).decode().lower()}"

    @classmethod
    def parse(cls, text: str) -> "Card":
        """The card that ``text`` spells, which it must do exactly."""
        if found := re.fullmatch(f"({NAME}):([a-z2-7]{{56}})", text):
            card = cls(found[1], base64.b32decode(found[2].upper())[:32])
            if str(card) == text:
                return card
        raise InputError(
            f"{quote(printable(text[:200]))} is not a card, or was mistyped or cut short. Ask "
            "that party for the whole word that `codedfit study key NAME` prints."
        )
