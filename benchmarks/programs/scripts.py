"""What a user would run in plaintext. Each writes what it finds to ``script.txt``.

python -m benchmarks.programs.scripts FILE [FILE]          two files are joined on "id"
python -m benchmarks.programs.scripts --formulas FILE 'FORMULA[ where CONDITION]'...

With --usecols for --formulas, it reads only the columns that they name.
"""

import re
import sys
from collections.abc import Iterable
from pathlib import Path

import pandas as pd


def least_squares(first: str, *others: str) -> Iterable[float]:
    from sklearn.linear_model import LinearRegression

    table = pd.read_csv(first)
    for other in others:
        table = table.merge(pd.read_csv(other), on="id").drop(columns="id")
    target = table.pop("y")
    return list(LinearRegression().fit(table, target).coef_)


def formulas(how: str, file: str, *texts: str) -> Iterable[float]:
    """Each fit's RMSE."""
    from statsmodels.formula.api import ols  # type: ignore[import-untyped]

    named = set(re.findall(r"\b(?:x\d+|y)\b", " ".join(texts)))
    table = pd.read_csv(file, usecols=sorted(named) if how == "--usecols" else None)
    for formula, _, where in (text.partition(" where ") for text in texts):
        fit = ols(formula, table.query(where) if where else table).fit()
        yield (fit.ssr / fit.nobs) ** 0.5


if __name__ == "__main__":
    words = sys.argv[1:]
    found = formulas(*words) if words[0].startswith("--") else least_squares(*words)
    Path("script.txt").write_text(" ".join(map(str, found)))
