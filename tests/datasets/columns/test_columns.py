"""Which columns and rows become the table, and what the user is told."""

import numpy as np
import pandas as pd
import pytest

from codedfit.common import InputError
from tests.datasets.support import assert_reads_as, load, said


@pytest.fixture
def save(write):
    return lambda frame: write(frame.to_csv(index=False))


def test_names_match_in_any_case_and_spacing(frame, save):
    frame = frame.rename(columns={"count": "count, net"})
    dataset, _ = load(save(frame), target=" PRICE", drop=("Count, net", "CITY,city"))
    assert (dataset.table.features, dataset.table.targets) == (("y",), ("price",))
    assert dataset.columns_dropped == ("city", "count, net")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "prize"}, "--target: there is no column 'prize'. Did you mean 'price'"),
        ({"drop": ("city,zzz",)}, "--drop: there is no column 'zzz'. The columns are 'price'"),
        ({"target": "y", "drop": ("y",)}, "'y' is the target"),
        ({"target": "city"}, "'city' is text.*--target: 'price', 'count', 'y'"),
        ({"keep": ("prize",)}, "--keep: there is no column 'prize'"),
        ({"keep": ("price",), "drop": ("price",)}, "both name 'price'"),
        ({"sheet": "1"}, "not a workbook"),
        ({"encoding": "rot13"}, "not a known text encoding"),
        ({"encoding": "ascii"}, "not valid ascii"),
        ({"delimiter": "::"}, "--delimiter must be"),
        ({"header": 99}, "--header 99"),
    ],
)
def test_a_wrong_option_is_explained(options, message, frame, save):
    with pytest.raises(InputError, match=message):
        load(save(frame), **options)


def test_keep_is_the_opposite_of_drop_and_spares_the_target(frame, save):
    frame.loc[3, "price"] = np.nan
    path = save(frame.assign(count=["oops", *frame["count"][1:]]))
    dataset = assert_reads_as(path, frame[["city", "y"]], keep=("CITY",))
    assert dataset.columns_dropped == ("price", "count")
    assert "'price', 'count': not named in --keep" in said(dataset)
    assert load(path, keep=("city",))[0].schema == dataset.schema
    table = load("diabetes", keep=("bp,age",))[0].table
    assert (table.features, table.targets) == (("age", "bp"), ("target",))


def test_names_that_differ_in_case_need_their_case(write):
    path = write("Temp,temp,z\n1,2,3\n")
    assert load(path, target="temp")[1].tolist() == [[1, 3, 2]]
    with pytest.raises(InputError, match="exact case"):
        load(path, target="TEMP")


def test_missing_text_is_a_level_and_rare_levels_are_listed(write):
    dataset, matrix = load(write("k,y\n" + "b,1\n" * 5 + "a,2\nNA,3\n,4\n"))
    assert dataset.table.features == ("k=b", "k=(missing)")
    assert matrix[4:].tolist() == [[1, 0, 1], [0, 0, 2], [0, 1, 3], [0, 1, 4]]
    assert dataset.rare_levels == ("'k=a' (1 row)", "'k=(missing)' (2 rows)")


def test_levels_come_from_the_rows_that_stay(write):
    dataset, _ = load(write("k,x,y\na,,1\nb,1,2\nc,2,3\nb,3,4\nd,4,\n"))
    assert (dataset.table.features, dataset.rows_dropped) == (("k=c", "x"), 2)


def test_columns_that_cannot_be_features_are_left_out_with_the_reason(save):
    rows = np.arange(200)
    frame = pd.DataFrame(
        {
            "fifty": [f"k{i % 50}" for i in rows],
            "more": [f"k{i % 51}" for i in rows],
            "day": [f"{1 + i % 3}.03.2024" for i in rows],
            "clock": [f"{i % 4}:30 pm" for i in rows],
            "same": "x",
            "blank": "",
            "weight": [f"{i} to {i + 1}" if i % 4 == 0 else i for i in rows],
            "y": rows,
        }
    )
    dataset = assert_reads_as(save(frame), frame[["fifty", "y"]])
    assert dataset.columns_dropped == ("more", "day", "clock", "same", "blank", "weight")
    for part in ("'more', 'weight': text with more than 50", "'day', 'clock': dates", "the words"):
        assert part in said(dataset)
    short = frame[["fifty", "y"]][:52].assign(x=1)
    assert "'fifty': text with a different value" in said(load(save(short))[0])


@pytest.mark.parametrize("form", ["{}-Jan", "1990Q{}", "2020-W0{}", "{} days 01:00:00"])
def test_periods_and_durations_are_left_out(form, frame, save):
    dated = frame.assign(when=[form.format(1 + i % 3) for i in frame.index])
    assert "'when': dates or times" in said(assert_reads_as(save(dated), frame))


def test_numbers_can_be_asked_for_as_levels(write):
    dataset, matrix = load(write("k,y\n10,1\n9.0,2\n9,3\n2,4\n"), categorical=("k",))
    assert dataset.table.features == ("k=9", "k=10")
    assert matrix[:, :2].tolist() == [[0, 1], [1, 0], [1, 0], [0, 0]]


@pytest.mark.parametrize("row", [0, 1, 29])
@pytest.mark.parametrize("cell", ["oops", "12 kg", "#DIV/0!", "-inf", "1e999"])
def test_a_stray_word_or_infinity_names_its_place(row, cell, frame, save):
    frame = frame.astype({"count": object})
    frame.loc[row, "count"] = cell
    with pytest.raises(InputError, match=f"line {row + 2}, column 'count' holds '{cell}'"):
        load(save(frame))
    assert_reads_as(save(frame), frame.drop(row).astype({"count": int}), na=(cell,))


def test_a_likely_code_for_missing_gets_a_notice(frame, save):
    frame.loc[[3, 8, 20], "y"] = 999
    assert "'y' is 999 in 3 rows" in said(assert_reads_as(save(frame), frame))
    assert "999" not in said(load(save(frame), na=("y=999",))[0])


def test_a_stray_word_on_the_last_of_a_million_rows(write):
    with pytest.raises(InputError, match="line 1000001, column 'a' holds 'oops'"):
        load(write("a,y\n" + "1.25,2\n" * 999_999 + "oops,3\n"))


def test_many_copies_of_one_word_do_not_make_measurements_text(write):
    with pytest.raises(InputError, match="--na 'none'"):
        load(write("a,y\n" + "".join(f"{i}.5,1\nnone,2\nnone,3\n" for i in range(60))))


@pytest.fixture
def gappy(frame, save):
    """The path of a file with every kind of gap, and its table with NaN for them."""
    written = frame.astype(object)
    for row, marker in enumerate(["", "NA", "n/a", "NaN", "null", " ? ", "-200.0"], start=3):
        written.loc[row, "price"], frame.loc[row, "price"] = marker, np.nan
    written.loc[20, "y"], frame.loc[20, "y"] = "", np.nan
    return save(written), frame


def test_rows_with_gaps_are_dropped(gappy):
    path, frame = gappy
    dataset = assert_reads_as(path, frame.dropna(), na=("-200",))
    assert dataset.rows_dropped == 8
    assert "1 row without the target" in said(dataset)
    assert "7 rows lacking a number" in said(dataset)


def test_gaps_are_filled_with_the_mean_of_rows_that_have_a_target(gappy):
    path, frame = gappy
    price = frame.dropna(subset="y").price
    matrix = load(path, na=("-200",), missing="mean")[1]
    np.testing.assert_allclose(matrix[:, 0], price.fillna(price.mean()), rtol=1e-14)


def test_filling_keeps_a_constant_column_constant(write):
    matrix = load(write("a,y\n" + "0.1,1\n" * 49 + ",2\n"), missing="mean")[1]
    assert set(matrix[:, 0]) == {0.1}


def test_gaps_can_be_errors(gappy):
    with pytest.raises(InputError, match="line 5, column 'price' is empty"):
        load(gappy[0], missing="error")


def test_losing_most_rows_names_the_column_to_blame(frame, save):
    frame.loc[0, "price"] = np.nan
    frame.loc[:14, "count"] = np.nan
    assert load(save(frame))[0].table.rows == 15
    frame.loc[15, "count"] = np.nan
    with pytest.raises(InputError, match=r"16 of 30 rows.*--drop 'count'"):
        load(save(frame))
