"""Each guess acts on its example, --as-is turns it off, and clean tables need none."""

import csv
import io
import os
import tarfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from codedfit.common import InputError
from codedfit.datasets import ReadOptions, Wanted, open_columns
from codedfit.datasets._rules import Rule
from tests.datasets.support import assert_trains_and_predicts, load, score, text
from tests.support import outside


@pytest.mark.parametrize("rule", Rule, ids=lambda rule: rule.name)
def test_a_rule_acts_on_its_example_unless_the_table_is_read_as_it_is(rule, write):
    path = write(rule.example)
    dataset, matrix = load(path)
    plain, expected = load(write(rule.plain, "plain.csv"), as_is=True)
    assert dataset.guesses == {rule}
    assert dataset.table.features == plain.table.features
    assert_array_equal(matrix, expected)
    try:
        literal = load(path, as_is=True)[0]
    except InputError:
        return
    assert not literal.guesses
    assert literal.table.rows + literal.rows_dropped == rule.example.count("\n") - 1


def test_as_it_is_every_line_is_data_and_every_label_a_level(write):
    levels = ["NA", "Day", "day", "1.0", "1", "5 kg", "TRUE", "Total"]
    table = pd.DataFrame({"k": levels, "x": [1, 2, 3, 4, 5, 6, 7, 28], "y": [*range(2, 9), 35]})
    path = write(text(table))
    dataset, matrix = load(path, as_is=True)
    assert dataset.schema.inputs[0].levels == tuple(sorted(levels))
    assert_array_equal(matrix[:, -2:], table[["x", "y"]])
    assert_array_equal(score(path, dataset.schema, as_is=True), matrix)
    with pytest.raises(InputError, match="line 10 has 1 value,"):
        load(write(text(table) + "Source: us\n"), as_is=True)


AWKWARD = [
    ["Subtotal gastrectomy", "Total knee", "Knee, total", "Sleeve"],
    ["Total", "Shell", "BP", "Subtotal", "Grand Total"],
    ["Mean", "Average", "SD", "Median", "Min", "Max", "N", "All", "Sum"],
    ["1Story", "2Story", "1.5Fin", "1.5Unf", "2.5Fin", "SLvl"],
    ["PWF", "PWf", "PwF", "pWF", "Pwf", "pWf", "pwF", "pwf"],
    ["AA", "Aa", "aa"],
    ["1st", "2nd", "3rd", "Crew"],
    ["18-24", "25-34", "65+", "<18"],
    ["#1 pick", "Source: own", "Note", "* other", "---"],
    ['say "so"', "a;b", "a|b", "one two three four five", "10,000 B.C."],
    ["5a", "5b", "6a", "6b"],
    ["March", "May", "Q1", "none", "-", "Köln"],
    ["1 week", "2 weeks", "1 month", "6 months"],
]
NAMES = ["age", "Total", "mean", "x.1", "body mass", "n", "dose (mg)", "# of visits", "a,b", "SD"]


def random_table(random):
    rows = int(random.choice([12, 20, 40, 150]))

    def numbers():
        return [
            lambda: random.integers(0, 4, rows),
            lambda: random.integers(1, 3000, rows),
            lambda: random.integers(1990, 2025, rows),
            lambda: np.arange(1, rows + 1),
            lambda: random.normal(0, 50, rows).round(random.integers(1, 6)),
            lambda: random.lognormal(0, 2, rows).round(3),
        ][random.integers(6)]()

    def levels():
        words = AWKWARD[random.integers(len(AWKWARD))]
        shares = random.dirichlet(np.ones(len(words)))
        return random.permutation([*words, *random.choice(words, rows - len(words), p=shares)])

    names = random.choice(NAMES, random.integers(1, 6), replace=False)
    table = pd.DataFrame({name: levels() if random.random() < 0.5 else numbers() for name in names})
    table = table.loc[
        :, [t.kind != "O" or table[n].nunique() < 0.9 * rows for n, t in table.dtypes.items()]
    ]
    return table.assign(x=numbers(), y=numbers())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_random_clean_table_is_read_as_it_stands(seed, write):
    random = np.random.default_rng(seed)
    for _ in range(int(os.environ.get("CODEDFIT_TABLES", 160)) // 4):
        table = random_table(random)
        quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
        path = write(text(table, sep=random.choice(list(",,\t;")), quoting=int(quoting)))
        dataset = assert_trains_and_predicts(path, table, decimal=".")
        assert (dataset.rows_dropped, dataset.guesses) == (0, set())


# Numbers with words among them, and the columns in which a rule has evidence for a change.
MIXED = {
    "attenu",
    "chakravertti.factorial",
    "kling.augmented",
    "usgs.herbicides",
    "yrbss_samp",
    "mb",
    "Mice",
}
CHANGED = {
    ("Grocery", "Discount"),  # Every cell is a percentage.
    ("blizzard_salary", "location"),  # One row has "versailles", and 18 have "Versailles".
    ("bladder1", "rtumor"),  # SAS's dot for a missing number, here and below.
    ("bladder1", "rsize"),
}
ONCE_MISREAD = {"Galton", "Snodgrass", "thatcher_approval"}


def test_public_tables_give_what_pandas_reads(write):
    """Every twentieth, or all with CODEDFIT_TABLES set."""
    step = 1 if "CODEDFIT_TABLES" in os.environ else 20
    with tarfile.open(outside("clean.tar.xz")) as archive:
        members = [member for member in archive if member.isfile()]
        for number, member in enumerate(members):
            stem = member.name.rpartition("/")[2].removesuffix(".csv")
            if number % step == 0 or stem in ONCE_MISREAD:
                content = archive.extractfile(member).read()
                assert_as_pandas(stem, write(content), io.BytesIO(content))


def assert_as_pandas(stem, path, content):
    markers = {"keep_default_na": False, "na_values": ["", "NA", "N/A", "n/a", "NaN", "?"]}
    expected = pd.read_csv(content, **markers)
    table = open_columns(path, [], ReadOptions(), choose=lambda names: list(map(Wanted, names)))
    assert (table.rows, len(table.columns)) == expected.shape, stem
    blocks = list(table.chunks())
    for (name, found), (_, column) in zip(table.columns.items(), expected.items(), strict=True):
        is_numeric = column.dtype.kind in "if"
        if (stem, name) in CHANGED or (found.unfit and not is_numeric):
            continue
        if found.fault:
            assert np.isinf(column).any() if is_numeric else stem in MIXED, (stem, name)
        elif found.kind == "number":
            assert is_numeric, (stem, name)
            values = np.concatenate([block.numbers[name] for block in blocks])
            assert_allclose(values, column, rtol=1e-12, err_msg=stem)  # pandas rounds less exactly
        else:
            labels = np.array([*found.levels, ""])[np.concatenate([b.codes[name] for b in blocks])]
            written = ["" if pd.isna(cell) else " ".join(str(cell).split()) for cell in column]
            pairs = set(zip(labels, written, strict=True))
            assert not is_numeric, (stem, name)
            assert len(pairs) == len(set(labels)) == len(set(written)), (stem, name)
