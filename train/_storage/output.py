"""Where results go: checked before the work, and never on top of a user's own files."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...common import InputError, is_present, is_same, open_file


def check_parents(out: Path) -> None:
    """Refuse a place that lies under a file."""
    if not (found := next(p for p in out.absolute().parents if p.exists())).is_dir():
        raise InputError(f"--out {out} needs {found.name} to be a folder. Choose another.")


def output_file(out: Path, inputs: Sequence[Path]) -> Path:
    """The file to write for ``out``, with links followed and its folder made."""
    check_parents(out)
    if out.exists() and not out.is_file():
        raise InputError(f"--out must name an ordinary file, and {out} is not one.")
    if is_present(out) and any(is_same(out, path) for path in inputs):
        raise InputError(
            f"--out would overwrite {out}, which belongs to the input. Choose another."
        )
    _make(out.parent, exist_ok=True)
    return out.resolve()


@contextlib.contextmanager
def output_folder(
    out: Path | None, source: str, names: Sequence[str], suffix: str = ""
) -> Iterator[Path]:
    """A folder for the files ``names``: ``out``, or a new one under ``runs`` named for the data.

    Folders made here are removed again if they stay empty.
    """
    place = out or Path("runs")
    check_parents(out or place / "new")
    made = [folder for folder in (place, *place.parents) if not folder.exists()]
    if out:
        _check_replaceable(out, Path(source), names)
        _make(out, exist_ok=True)
    else:
        stem = re.sub(r"[^\w-]+", "-", Path(source).name.split(".")[0])[:80].strip("-") or "run"
        numbered = (stem + suffix + (f"-{n}" if n > 1 else "") for n in itertools.count(1))
        out = next(p for name in numbered if _make(p := Path("runs", name), exist_ok=False))
        made.insert(0, out)
    try:
        yield out
    finally:
        with contextlib.suppress(OSError):
            for folder in made:
                folder.rmdir()


def _make(folder: Path, *, exist_ok: bool) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=exist_ok)
    except OSError as error:
        if isinstance(error, FileExistsError) and not exist_ok:
            return False
        raise InputError(
            f"cannot make the folder {folder}: {error.strerror}. Choose another --out."
        ) from None
    return True


def _check_replaceable(out: Path, source: Path, names: Sequence[str]) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"--out needs a folder, and {out} is a file. Choose another.")
    taken = [out / name for name in names if is_present(out / name)]
    documents = [path for path in taken if path.suffix == ".json"]
    earlier_run = bool(documents) and all(map(_is_ours, documents))
    for path in taken:
        if not earlier_run or not path.is_file() or is_same(path, source):
            raise InputError(
                f"--out would overwrite {path}, which is the input or was not written by "
                "codedfit. Choose another folder."
            )


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with open_file(path) as file:
        return b'"format": "codedfit ' in file.read(64)
