"""Codes for "missing" are noticed, and ordinary columns are not."""

import tarfile

import numpy as np
import pandas as pd
import pytest

from codedfit.datasets import find_doubts
from tests.support import outside

RNG = np.random.default_rng(0)
BMI = RNG.normal(27, 4, 30_000).round(1)


def doubts(columns, step=10**9):
    def chunks(names):
        for start in range(0, len(columns[names[0]]), step):
            yield {name: columns[name][start : start + step] for name in names}

    extremes = {name: (np.nanmin(x), np.nanmax(x)) for name, x in columns.items()}
    return [(doubt.column, doubt.code, doubt.rows) for doubt in find_doubts(extremes, chunks)]


@pytest.mark.parametrize("step", [7, 4096])
@pytest.mark.parametrize(
    ("others", "code", "rows", "doubted"),
    [
        (BMI[:200], 999, 2, True),
        (BMI[:200], 999, 1, False),
        (BMI[:200], 0, 3, True),
        (BMI[:200], 0, 900, True),
        (BMI[:200], 7, 30, False),
        (np.append(BMI[:200], np.nan), -9, 5, True),
        (np.arange(200) % 5 + 1.0, 99, 5, True),
        (np.arange(200) % 3 + 20.0, 0, 50, False),  # a dose, or none
        (RNG.poisson(9, 200) + 1.0, 0, 9, False),
        (np.ones(200), -1, 200, False),
        (np.arange(18.0, 99), 99, 3, False),
    ],
)
def test_the_rule(others, code, rows, doubted, step):
    column = np.append(others, np.full(rows, code))
    assert doubts({"x": column}, step) == ([("x", code, rows)] if doubted else [])


def test_a_code_that_comes_late_in_a_long_table_is_found():
    assert doubts({"x": np.append(BMI, [999] * 3)}, 4096) == [("x", 999, 3)]


def test_public_tables_seldom_raise_a_doubt():
    with tarfile.open(outside("clean.tar.xz")) as archive:
        files = [member for member in archive if member.isfile()][::6]
        tables = [pd.read_csv(archive.extractfile(f), encoding_errors="replace") for f in files]
    raised = 0
    for table in tables:
        numbers = table.select_dtypes("number").dropna(axis=1, how="all")
        raised += bool(doubts({name: x.to_numpy(float) for name, x in numbers.items()}))
    assert raised <= 0.015 * len(tables)
