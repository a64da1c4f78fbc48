"""Public tables as files, for the figures that R gave on them."""

import tarfile
from functools import cache
from pathlib import Path

from statsmodels import datasets

from tests.support import outside


@cache
def _content(name):
    if "/" not in name:
        return getattr(datasets, name).load_pandas().data.to_csv(index=False).encode()
    with tarfile.open(outside("clean.tar.xz")) as archive:
        return archive.extractfile(f"clean/{name}.csv").read()


def public_table(name):
    """One of statsmodels', or R's PACKAGE/NAME, written to the working folder."""
    path = Path(Path(name).name + ".csv")
    path.write_bytes(_content(name))
    return path


def column(records, key):
    return [record[key] for record in records]
