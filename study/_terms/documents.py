"""The two files that codedfit writes for people to read: the study file, and a description."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
from msgspec import Struct

from ...common import InputError, OptionError, open_file
from .._keys import STUDY_FILE
from .._post import Folder
from .checks import check_columns, check_terms
from .stored import VERSION, Column1
from .terms import Column, Terms
from .toml import dump_toml, faults_of, load_toml

_DESCRIPTION_VERSION = 1
_STUDY_PREFACE = """\
# A codedfit study. Each party reads this, and confirms its fingerprint with the others.
# Any edit, other than to comments and layout, makes it another study with another fingerprint.
# To change a study that has gone out, use `codedfit study amend`.
"""
_DESCRIPTION_PREFACE = """\
# The columns of a table, for the analyst's `codedfit study create --like`. It holds no rows.
"""
_UNUSED = {"rows": ("id_column", "colluders"), "columns": ("site_effects",)}


class _Description(Struct, forbid_unknown_fields=True):
    columns: tuple[Column1, ...]


def dump_terms(terms: Terms) -> bytes:
    plain = terms.stored()
    for key in _UNUSED[terms.split]:
        del plain[key]
    for key in ("columns", "models"):
        plain[key] = [_brief(record) for record in plain.get(key, ())]
    for key in ("target", "models", "earlier"):
        if not plain.get(key):
            plain.pop(key, None)
    text = dump_toml({"format": "codedfit study", "version": terms.version} | plain)
    content = (_STUDY_PREFACE + text).encode()
    _load_terms(io.BytesIO(content), STUDY_FILE, "Make the study smaller.")  # as its readers will
    return content


def read_terms(folder: Folder) -> Terms:
    path = folder.path / STUDY_FILE
    if folder.path.is_file():
        raise InputError(f"{folder.path} is a file. Give the study's folder first, and DATA next.")
    if not folder.has(STUDY_FILE):
        raise InputError(
            f"{folder.path} is not a study folder: it has no {STUDY_FILE}. Ask the analyst for "
            "that file, or make a study with `codedfit study create`."
        )
    advice = "The analyst must correct it, or send it again."
    with folder.open(STUDY_FILE) as file:
        terms = _load_terms(file, path, advice)
    try:
        check_terms(terms)
    except InputError as error:
        raise OptionError(f"{path} is refused: ", *error.args, f"\n{advice}") from None
    return terms


def dump_description(columns: Sequence[Column]) -> str:
    """In ASCII, since PowerShell's `>` garbles anything else."""
    plain = {"format": "codedfit description", "version": _DESCRIPTION_VERSION}
    briefs = [_brief({"name": column.name, "levels": column.levels}) for column in columns]
    return _DESCRIPTION_PREFACE + dump_toml(plain | {"columns": briefs}, only_ascii=True)


def read_description(path: Path) -> tuple[Column, ...] | None:
    """The columns that ``path`` describes, or None if it is not a description."""
    if not path.is_file():
        if path.suffix == ".toml" and not path.exists():
            raise InputError(f"there is no file {path}. Ask its owner to send it.")
        return None
    advice = "Ask its owner for all that `codedfit study describe` printed."
    with open_file(path) as file, faults_of(path, "codedfit description", advice):
        start = file.read(4096).replace(b"\0", b"")
        if not re.search(rb"""format *= *["']codedfit description""", start):
            return None
        file.seek(0)
        plain = load_toml(file)
        _pop_version(plain, "description", _DESCRIPTION_VERSION, path)
        stored = msgspec.convert(plain, _Description).columns
    columns = tuple(Column(c.name, c.levels, c.owner, c.note) for c in stored)
    check_columns(columns)
    return columns


def _brief(record: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in record.items() if value}


def _load_terms(file: BinaryIO, name: object, advice: str) -> Terms:
    with faults_of(name, "codedfit study", advice):
        plain = load_toml(file)
        version = _pop_version(plain, "study", VERSION, name)
        return Terms.from_stored(plain, version)


def _pop_version(plain: dict[str, Any], kind: str, newest: int, name: object) -> int:
    if plain.pop("format", None) != f"codedfit {kind}":
        raise ValueError(f'it lacks the line format = "codedfit {kind}"')
    version = plain.pop("version", None)
    if type(version) is not int or not 0 < version < 1 << 32:
        raise ValueError("it has no version")
    if version > newest:
        raise InputError(
            f"{name} has format version {version}, newer than this codedfit reads ({newest}). "
            "Upgrade codedfit."
        )
    return version
