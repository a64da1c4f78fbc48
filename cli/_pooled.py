"""What ``codedfit train`` takes from a study."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..common import InputError, Progress, quote, quoted

if TYPE_CHECKING:
    from ..train._encoding import PooledData


def is_study(data: str) -> bool:
    """Whether DATA names a study's folder or its file."""
    path = Path(data)
    return path.name == "study.toml" or os.path.lexists(path / "study.toml")


def pool(
    data: str, only: str | None, out: Path | None, progress: Progress
) -> "PooledData | dict[str, PooledData] | None":
    """The one model to fit, or a plan's models by name. None while answers are awaited."""
    from ..study._actions import pool_models
    from ..study._keys import Home
    from ..study._post import Folder
    from ..study._seat import Waiting

    folder = Folder(data)
    folder.keep_out(out or Path("runs"), "the result")
    try:
        models = pool_models(folder, Home(), progress)
    except Waiting as waiting:
        progress.notice(f"{waiting} Then run this command again.")
        return None
    if only is None:
        return models.get("", models)
    if "" in models:
        raise InputError(f"{data} has one model, and no plan that names it. Leave out --only.")
    if only not in models:
        raise InputError(
            f"--only: {data} has no model {quote(only)}. It has {quoted(list(models))}."
        )
    return models[only]
