"""Where the table ends, and the rows within it that are not data."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from codedfit.common import InputError
from tests.datasets.support import (
    assert_reads_as,
    assert_trains_and_predicts,
    load,
    said,
    score,
    text,
)


@pytest.fixture
def sales():
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "region": np.repeat(["E", "N", "West"], 8),
            "staff": random.integers(2, 40, 24),
            "rate": random.uniform(1, 9, 24).round(2),
            "y": random.integers(100, 900, 24),
        }
    )


def rows(frame):
    return text(frame, header=False)


def summary(label, frame, how="sum"):
    numbers = frame.iloc[:, 1:].agg(how).round(2)
    return f"{label},{','.join(f'{number:g}' for number in numbers)}\n"


def grouped(frame, after, before=lambda name, part: ""):
    parts = (before(n, p) + rows(p) + after(n, p) for n, p in frame.groupby("region"))
    return text(frame[:0]) + "".join(parts)


def stats(frame, **labels):
    return "".join(summary(label, frame, how) for label, how in labels.items())


EXTRAS = {
    "header again": lambda f: text(f[:9]) + text(f[9:]),
    "header again, after a mark": lambda f: text(f[:9]) + "\ufeff" + text(f[9:], quoting=1),
    "header again, after a blank line": lambda f: text(f[:9]) + "\n" + text(f[9:]),
    "header twice": lambda f: text(f[:0]) + text(f) + text(f[:0]),
    "pages": lambda f: f"Sales, page 1\n{text(f[:9])}\nSales, page 2\n{text(f[9:])}",
    "header and units again": lambda f: "".join(
        text(part).replace("\n", "\n,people,%,EUR\n", 1) for part in (f[:9], f[9:])
    ),
    "header again, spaced": lambda f: text(f[:9], sep=" ") + text(f[9:], sep=" "),
    "notes": lambda f: text(f) + ",full time only,estimated,\n",
    "notes in two rows": lambda f: text(f) + "Notes,see above,,in 2020 prices\n,,2 are guesses,\n",
    "a word": lambda f: text(f) + ",,,provisional\n",
    "labelled notes": lambda f: text(f) + "Note,see above,,\nNote,,in 2020 prices,\n",
    "statistics of any name": lambda f: text(f) + stats(f, Mean="mean", LSD="sem", Skew="skew"),
    "rows below a total": lambda f: text(f) + summary("Total", f) + "of which urban,90,9.5,700\n",
    "short notes": lambda f: text(f) + "\nPrepared by Bo, Accounts\nEND\n",
    "remarks": lambda f: re.sub(r"(West.*[05])\n", r"\1,ask Bo\n", text(f)),
    "rule and total": lambda f: text(f) + "-----,-----,-----,-----\n" + summary("TOTAL:", f),
    "named subtotals": lambda f: (
        grouped(f, lambda n, p: summary(f"{n} Total", p)) + summary("Grand Total", f)
    ),
    "subtotals": lambda f: grouped(f, lambda n, p: summary("Subtotal", p) + "\n"),
    "a subtotal of one row": lambda f: (
        text(f[:0]) + "".join(rows(p) + summary("Subtotal", p) for p in (f[:9], f[9:10], f[10:]))
    ),
    "totals of groups": lambda f: grouped(f, lambda n, p: summary("Total", p)),
    "totals with a name": lambda f: grouped(f, lambda n, p: summary(f"Total for {n}", p)),
    "totals above": lambda f: grouped(f, lambda n, p: "", lambda n, p: summary(f"All {n}", p)),
    "total first": lambda f: text(f[:0]) + summary("Total", f) + rows(f),
    "subtotals without a label": lambda f: grouped(f, lambda n, p: summary("", p)),
    "subtotals with a mean rate": lambda f: grouped(
        f, lambda n, p: summary(f"{n} total", p, {"staff": "sum", "rate": "mean", "y": "sum"})
    ),
    "mean and SD": lambda f: text(f) + "\n" + stats(f, Mean="mean", SD="std"),
    "SD alone": lambda f: text(f) + summary("S.D.", f, "std"),
    "means of groups": lambda f: grouped(f, lambda n, p: stats(p, Mean="mean", SEM="sem")),
    "described": lambda f: text(f) + f.describe().round(2).to_csv(header=False),
    "extremes": lambda f: text(f) + stats(f, Min="min", Max="max", Median="median"),
    "short statistics": lambda f: text(f) + "\nMean,512.5\nSD,210.1\n",
}


@pytest.mark.parametrize("kind", EXTRAS)
def test_rows_that_are_not_data_are_skipped_with_a_notice(kind, sales, write):
    dataset = assert_trains_and_predicts(write(EXTRAS[kind](sales)), sales)
    assert re.search("Skipped|Ignored", said(dataset))
    lines = [line for line in EXTRAS[kind](sales).splitlines() if line]
    header = 2 if kind == "pages" else 1
    assert dataset.rows_dropped == len(lines) - header - len(sales)


UNLABELLED = {
    "a world first": lambda f: text(f[:0]) + summary("World", f) + rows(f),
    "regions above towns": lambda f: grouped(f, lambda n, p: "", lambda n, p: summary(n * 2, p)),
    "M and its error": lambda f: text(f) + stats(f, M="mean", Error="sem"),
}


@pytest.mark.parametrize("kind", UNLABELLED)
def test_rows_that_only_their_numbers_give_away_are_not_fitted_but_scored(kind, sales, write):
    content = UNLABELLED[kind](sales)
    path, count = write(content), content.count("\n") - 1
    dataset = assert_reads_as(path, sales)
    assert f"--last-line {count + 1}" in said(dataset)
    assert load(path, last_line=count + 1)[0].table.rows == count
    assert len(score(path, dataset.schema)) == count


def test_totals_are_found_in_a_column_that_is_dropped_or_holds_numbers(sales, write):
    path = write(EXTRAS["named subtotals"](sales))
    assert_reads_as(path, sales[["rate", "y"]], keep=("rate",))
    weeks = sales.assign(region=range(24))
    assert_reads_as(write(text(weeks) + stats(weeks, Total="sum", Average="mean")), weeks)


def test_totals_in_a_sheet(sales, tmp_path):
    table = pd.read_csv(io.StringIO(EXTRAS["named subtotals"](sales)))
    table.to_excel(tmp_path / "book.xlsx", index=False)
    assert_reads_as(tmp_path / "book.xlsx", sales)


@pytest.mark.parametrize("corner", ["region", ""])
def test_a_header_of_years_may_come_again_but_not_with_other_years(corner, sales, write):
    sales.columns = [corner, "2020", "2021", "2022"]
    first, second = text(sales[:9]), text(sales[9:])
    assert_reads_as(write(first + second), sales if corner else sales.iloc[:, 1:], "2022")
    with pytest.raises(InputError, match="second table seems to start at line 11"):
        load(write(first + second.replace(",202", ",201", 3)))


def test_a_second_table_under_a_comment_of_names(write):
    with pytest.raises(InputError, match="second table seems to start at line 6"):
        load(write("# a b y\n1 2 3\n4 5 7\n2 2 9\n\n# c d e\n7 8 9\n1 5 3\n"))


@pytest.mark.parametrize(
    "labels",
    [
        ["Good", "Average", "Poor"] * 8,
        ["Shell", "BP", "Total"] * 8,
        ["NY", "CA"] * 11 + ["NY", "SD"],
        ["Bran"] * 22 + ["Total Corn", "Total Grain"],
        ["Bo", "Al"] * 11 + ["Min", "Max"],
        ["Up", "Total Recall", "Up", "All Saints"] + ["Jaws"] * 20,
    ],
    ids=lambda labels: labels[-1],
)
def test_a_label_alone_does_not_make_a_total(labels, sales, write):
    sales["region"] = labels
    dataset = assert_trains_and_predicts(write(text(sales)), sales)
    assert ("as data" in said(dataset)) == any("Total" in label for label in labels)


@pytest.mark.parametrize("label", ["Total", "Grand total", "Subtotal", "Mean", "Median", "Note"])
def test_a_last_row_that_its_numbers_do_not_give_away_is_kept_with_a_notice(label, sales, write):
    sales.loc[23, "region"] = label
    path = write(text(sales))
    assert f"Kept 1 row labelled like '{label}'" in said(assert_trains_and_predicts(path, sales))
    assert_reads_as(path, sales[:23], last_line=24)


def test_a_table_with_gaps_and_dates_in_two_styles_is_one_table(write):
    table = pd.DataFrame({"when": ["May", "June"] * 5 + ["3-May", "4-May"] * 10, "y": range(30)})
    table["x"] = [1.5] * 6 + [np.nan] * 2 + [2.5] * 22
    assert_reads_as(write(text(table)), table[["x", "y"]].dropna())


@pytest.mark.parametrize("note", ["\nBase,2020,2020,2021\n", ",1,2,3\n"])
def test_a_note_of_numbers_is_kept_with_a_notice(note, sales, write):
    dataset, matrix = load(write(text(sales) + note))
    assert len(matrix) == 25
    assert "If it is a note" in said(dataset)


def test_a_word_deletes_no_row(sales, write):
    sales.loc[[2, 9, 15, 23], "region"] = "Subtotal gastrectomy"
    sales.loc[7, "region"] = "E total"
    assert assert_trains_and_predicts(write(text(sales)), sales).rows_dropped == 0
    with pytest.raises(InputError, match="line 11 has 5 values"):
        load(write(text(sales[:9]) + "Knee, total,61,4.5,300\n" + rows(sales[9:])))


def test_a_sum_of_small_numbers_may_be_chance(write):
    table = pd.DataFrame({"k": ["a", "b", "Total", *"abababab"], "y": [1, 2, 3, *[4, 1, 3, 2] * 2]})
    assert_reads_as(write(text(table)), table)


def test_where_such_labels_are_levels_a_rough_match_deletes_no_row(write):
    labels = ["BP", "BP", "Subtotal", *["BP"] * 3, "Total", "BP", "BP", *["Grand Total"] * 2, "Eni"]
    y = [3, 1, 2, 2, 1, 2, 0, 1, 3, 0, 1, 1]
    table = pd.DataFrame({"k": labels, "n": range(1, 13), "x": range(1, 13), "y": y})
    assert_trains_and_predicts(write(text(table)), table)


def test_a_column_of_nothing_but_such_labels_is_levels(write):
    labels = [
        "Average",
        "Max",
        "N",
        "Min",
        "Mean",
        "Average",
        "Average",
        "All",
        "Max",
        "SD",
        "Median",
        "Sum",
    ]
    years = [2022, 2017, 1992, 1998, 2019, 2000, 2018, 2017, 2020, 2005, 1995, 1995]
    table = pd.DataFrame({"k": labels, "x": [1, 1, 2, 2, 2, 1, 1, 2, 1, 1, 2, 2], "y": years})
    assert_trains_and_predicts(write(text(table)), table)


@pytest.mark.parametrize("level", ["Subtotal gastrectomy", "Average"])
@pytest.mark.parametrize("kind", ["rule and total", "mean and SD", "extremes", "described"])
@pytest.mark.parametrize("places", [[2, 3, 15], [2, 9, 15], [9]])
def test_true_statistics_are_found_below_levels_with_such_labels(level, kind, places, sales, write):
    sales.loc[places, "region"] = level
    assert_trains_and_predicts(write(EXTRAS[kind](sales)), sales)


OTHER = pd.DataFrame({"year": range(2000, 2006), "cost": 1.5, "tax": 2.5, "y": range(6)})
SECOND = {
    "title and same header": lambda f: f"\nLast year\n{text(f[:6])}",
    "title in a comment": lambda f: f"# Last year\n{text(f[:6])}",
    "title at once": lambda f: f"Last year,,,\n{text(f[:6])}",
    "longer": lambda f: f"\nLast year\n{text(pd.concat([f] * 3))}",
    "names in another order": lambda f: text(f[["region", "y", "staff", "rate"]][:6]),
    "other names": lambda f: "\n" + text(OTHER),
    "narrower": lambda f: "\nTaxes by year, in euros\n" + text(OTHER[["year", "y"]]),
    "narrower and padded": lambda f: ",,,\n" + text(OTHER[["year", "y"]]).replace("\n", ",,\n"),
    "wider and longer": lambda f: "\nTaxes\n" + text(pd.concat([OTHER.assign(z=1)] * 9)),
    "narrower and longer": lambda f: "\n" + text(pd.concat([OTHER[["year", "y"]]] * 9)),
    "longer, of other types": lambda f: "\n" + text(pd.concat([OTHER] * 9)),
}


@pytest.mark.parametrize("kind", SECOND)
def test_a_second_table_is_refused_and_the_advice_reads_either(kind, sales, write):
    second = SECOND[kind](sales)
    path = write(text(sales) + second)
    with pytest.raises(InputError, match="a second table") as refusal:
        load(path, target="y")
    advice = re.search(r"--last-line (\d+) .* --header (\d+) to read", str(refusal.value))
    assert_trains_and_predicts(path, sales, last_line=int(advice[1]))
    count = len(re.findall(r"\d,*\n", second))
    assert load(path, target="y", header=int(advice[2]))[0].table.rows == count


def test_a_heading_among_the_rows_is_refused_until_the_end_is_given(sales, write):
    path = write(text(sales[:9]) + "\nLast year,,,\n" + rows(sales[9:]))
    with pytest.raises(InputError, match="second table seems to start at line 12"):
        load(path)
    assert_reads_as(path, sales[:9], last_line=10)
    assert_reads_as(path, sales, last_line=27)


def test_a_second_table_in_a_sheet(sales, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        sales.to_excel(book, index=False)
        OTHER.to_excel(book, index=False, startrow=27)
    with pytest.raises(InputError, match=r"row 28.*--last-line 25"):
        load(tmp_path / "book.xlsx")
    assert_reads_as(tmp_path / "book.xlsx", sales, last_line=25)
    assert_reads_as(tmp_path / "book.xlsx", OTHER, header=28)


def test_the_rest_of_a_text_cell_is_not_a_remark(write):
    with pytest.raises(InputError, match="line 4 has 4 values"):
        load(write("y a town\n1 2 York\n2 3 Ely\n3 5 New York\n4 7 Ely\n"), target="y")
