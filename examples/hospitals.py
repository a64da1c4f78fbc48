"""Writes the files of four made-up hospitals into the current folder.

The patients are the 442 of scikit-learn's diabetes table (Efron, Hastie, Johnstone and Tibshirani,
2004), dealt out in order. That table does not say which sex is which, so 1 is called female here.
West keeps its data its own way: sex as F and M, cholesterol in mmol/L, and 999 for an unknown BMI.
"""

import csv
from pathlib import Path

import numpy as np
from sklearn.datasets import load_diabetes

_DIABETES = load_diabetes(scaled=False)
NAMES = ["patient", "age", "sex", "bmi", "bp", "chol", "progression"]
TABLE = np.column_stack([np.arange(442) + 1001, _DIABETES.data[:, :5], _DIABETES.target])
SITES = dict(
    zip(["north", "east", "south", "west"], np.split(np.arange(442), [80, 200, 340]), strict=True)
)
UNKNOWN_BMI = SITES["west"][::10]


def save(file: str, rows: np.ndarray, names: list[str] = NAMES, *, as_west: bool = False) -> None:
    records = []
    for row in rows:
        record = {name: f"{TABLE[row, NAMES.index(name)]:g}" for name in names}
        if "sex" in record:
            record["sex"] = (["F", "M"] if as_west else ["female", "male"])[int(record["sex"]) - 1]
        if as_west:
            record["bmi"] = "999" if row in UNKNOWN_BMI else record["bmi"]
            record["chol_mmol"] = f"{float(record.pop('chol')) / 38.67:.6f}"
        records.append(record)
    with Path(file).open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list(records[0]))
        writer.writeheader()
        writer.writerows(records)


def save_all() -> None:
    for site, rows in SITES.items():
        save(f"{site}.csv", rows, as_west=site == "west")


if __name__ == "__main__":
    save_all()
