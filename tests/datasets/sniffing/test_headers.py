"""Names over several rows, in comments, and lined up with spaces."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from codedfit.common import InputError
from codedfit.datasets import NumberInput, Schema
from tests.datasets.support import load, said, score

VALUES = np.random.default_rng(0).uniform(10, 99, (20, 5)).round(2)
COMMAS = "".join(",".join(map(str, row)) + "\n" for row in VALUES)
RIGHT = "".join("".join(f"{value:10.2f}" for value in row) + "\n" for row in VALUES)
LEFT = "".join("  " + "".join(f"{value:<10.2f}" for value in row) + "\n" for row in VALUES)
TIGHT = "".join(" ".join(f"{value:.2f}" for value in row) + "\n" for row in VALUES)


def right(*names, mark="#"):
    return mark + "".join(f"{name:>10}" for name in names)[len(mark) :] + "\n"


def left(*names):
    return "# " + "".join(f"{name:<10}" for name in names) + "\n"


TALL = (
    "Readings from the lower weir,,,,Peak\nParish water board,,,,Daily\n,,,,Gauged\n"
    ",Mean,,,Outflow\n,Level,Rain,Week,Rate\nWeek,L,R,Share,F\n"
)

# Each with a target, and that target's column.
HEADERS = [
    (",,Prior,,\nPlot,Seed,Year,,Straw\nArea,Rate,Yield,Yield,Mass\n" + COMMAS, "Yield", 3),
    (",,Prior,,\nPlot,Seed,Year,,Straw\nArea,Rate,Yield,Yield,Mass\n" + COMMAS, "Seed Rate", 1),
    ("Plot,Yield,Yield,Seed,Straw\nArea,Last,,Rate,\n,Year,,,\n" + COMMAS, "Yield", 2),
    ("Plot,Prior,Seed,Yield,Straw\nArea,Yield,Rate,,Mass\n" + COMMAS, "Yield", 3),
    ("Plot,Prior,Seed,Crop,Straw\nArea,Size,Rate,Yield,Mass\n" + COMMAS, "Crop Yield", 3),
    ("Plot,Prior,Seed,Crop,Straw\nArea,Size,Rate,Yield,Mass\n" + COMMAS, "Yield", 3),
    ("Trial\n,Day,,Night,\nn,Temp,Load,Temp,Load\n" + COMMAS, "Night Load", 4),
    ("Trial,,,,\nn,Day,,Night,\n,Temp,Load,Temp,Load\n" + COMMAS, "Day Load", 2),
    (",Day,,Night\nn,Temp,Load,Temp,Load\n,(C),(kW),(C),(kW)\n" + COMMAS, "Day Load", 2),
    ("n,Day,Day,Night,Night\nn,Temp,Load,Temp,Load\n" + COMMAS, "Night Temp", 3),
    ("Day,,Night,,\nTemp,Load,Temp,Load,Cost\n" + COMMAS, "Cost", 4),
    ("Day,,Night,,\nTemp,Load,Temp,Wind,Cost\n" + COMMAS, "Night Wind", 3),
    (",,,Prior,\nn,Temp,Load,Temp,Load\n" + COMMAS, "Load", 2),
    (",2020,,2021,\nn,In,Out,In,Out\n" + COMMAS, "2021 Out", 4),
    ("n,In,,Out,\n,2020,2021,2020,2021\n" + COMMAS, "Out 2021", 4),
    (",In,,Out,\nn,2020,2021,2020,2021\n" + COMMAS, "Out 2020", 3),
    (",A,,,\n,Day,,Night,\nn,T,L,T,L\n" + COMMAS, "A Night T", 3),
    ("n,Temp,Temp,Load,Cost\n,C,F,kW,EUR\n" + COMMAS, "Load", 3),
    ("a,b,c,d,e\n,kg,m\n" + COMMAS, "d", 3),
    ("a,b,c,d,e\n-,kg,%,1/s,-\n" + COMMAS, "d", 3),
    (TALL + COMMAS, "Week", 0),
    (TALL + COMMAS, "Week Share", 3),
    ("#a,b,c,d,e\n" + COMMAS, "a", 0),
    ("# a b c d e\n" + COMMAS, "c", 2),
    ("# Columns: a, b, net c, d, e\n" + TIGHT, "net c", 2),
    ("# a b c d e\n# five more words of prose\n" + TIGHT, "b", 1),
    ("#a b c d e\n" + TIGHT, "c", 2),
    (right("", "a", "b", "c", "d") + RIGHT, "b", 2),
    (right("a", "b", "", "c", "d") + RIGHT, "c", 3),
    (right("a", "b", "c", "d", "") + RIGHT, "b", 1),
    (right("a", "b", "c", "d", "", mark="") + RIGHT, "b", 1),
    (right("", "a", "b", "net c", "d") + RIGHT, "b", 2),
    (right("", "", "", "y", "z") + RIGHT, "y", 3),
    (right("a", "sea level", "b", "air temp", "d", mark="") + RIGHT, "air temp", 3),
    (right("", "air", "sea", "", "") + right("a", "temp", "temp", "c", "d") + RIGHT, "sea temp", 2),
    (left("a", "", "b", "sea level", "d") + LEFT, "b", 2),
    (right(*"abcde", mark="") + right("", "", "kg", "1000 t", "%", mark="") + RIGHT, "c", 2),
    (right(*"abcde", mark="") + right(*["-----"] * 5, mark="") + RIGHT, "c", 2),
    ("a b c d e\nkg m\n" + TIGHT, "c", 2),
    ("Prior,,,,\nYield,Seed,Yield,Rate,Mass\n" + COMMAS, "Yield", 2),
    ("a,b,c,d,e\n(1),(2),(3),(4),(5)\n" + COMMAS, "c", 2),
    ("a,b,c,d,e\n,-,-,-,-\n" + COMMAS, "c", 2),
    ("a,b,c,d,e\n1,2,3,4,5\n" + COMMAS, "c", 2),
    ("a,b,c,d,e\n5s,14n,14n,14n,9n\n" + COMMAS, "c", 2),
    ("a,b,c,d,e\n1000,1000 t,%,kg,1000 ha\n" + COMMAS, "c", 2),
    ("a,b,c,d,e\n1/s,m2\n" + COMMAS, "c", 2),
    ("// a b c d e\n" + TIGHT, "c", 2),
    ("# Columns: a (m) b [s] c d e\n" + TIGHT, "c", 2),
    (right("", "a", "b", "c", "d", mark="!") + RIGHT, "b", 2),
]


@pytest.mark.parametrize(("content", "target", "column"), HEADERS, ids=range(len(HEADERS)))
def test_the_target_is_the_column_that_a_reader_would_take(content, target, column, write):
    path = write(content)
    dataset, matrix = load(path, target=target)
    assert_array_equal(matrix, np.column_stack([np.delete(VALUES, column, 1), VALUES[:, column]]))
    below = re.search(r"Skipped (\d) lines? below the header", said(dataset))
    assert dataset.rows_dropped == (int(below[1]) if below else "1,2,3,4,5" in content)
    assert_array_equal(score(path, dataset.schema), matrix)


@pytest.mark.parametrize(
    ("content", "target", "message"),
    [
        ("# a b c d\n" + TIGHT, "c", r"4 names \('a', 'b', 'c', 'd'\).*5 values.*--header 0"),
        ("# a b c d\n" + TIGHT, None, "4 names"),
        ("# Column 1: depth in metres\n" + TIGHT, "depth", "nothing shows"),
        ("; a b c d\n" + TIGHT, "c", "4 names"),
        ("# Columns: a b c d\n" + TIGHT, "c", "4 names"),
        ("# a (m) b c d\n" + TIGHT, "c", "4 names"),
        ("before after\nn T L T L\n" + TIGHT, "L", "several could be 'L'"),
        ("#  depth width c d e f\n" + TIGHT, "c", "6 names"),
        ("# a b c d\n" + RIGHT, "c", "4 names"),
        ("#  a   b   c   d\n" + TIGHT, "c", "4 names"),
        ("# a,b,c,d\n" + COMMAS, "c", "4 names"),
        (",Day,,Night,\nn,T,L,T,L\n" + COMMAS, "L", "no column 'L'.*'Day L'"),
        (",Day,,Night,\nn,T,L,T,L\n" + COMMAS, "Night", "no column 'Night'"),
        ("Old,,,,Mean\nYield,Yield,Yield,Size,Mass\n,,,,\n" + COMMAS, "Yield", "several could be"),
        ("Plot,Prior,Yield,Seed,Straw\nArea,Yield,(t),Rate,Mass\n" + COMMAS, "Yield", "no column"),
    ],
    ids=range(15),
)
def test_a_name_that_could_be_either_column_is_refused(content, target, message, write):
    path = write(content)
    with pytest.raises(InputError, match=message):
        load(path, target=target)
    assert_array_equal(load(path, header=0)[1], VALUES)


def test_a_first_row_that_counts_is_data_unless_it_lies_far_from_the_others(write):
    assert len(load(write("a,b,c,d,e\n1,2,3,4,5\n" + COMMAS), header=1)[1]) == 21
    assert len(load(write("a,b,c,d,e\n1,2,3,4,5\n2,30.5,50.1,70.2,90.3\n" + COMMAS))[1]) == 22
    assert len(load(write("a,b,c,d,e\n1,2,3,4,5\n2,3,5,7,9\n" + COMMAS))[1]) == 22
    assert len(load(write("a,b,c,y\n1,2,3,4\n" + "25,31,47,52\n34,60,28,71\n" * 10))[1]) == 21


def test_a_row_that_is_taken_for_units_is_counted_and_can_be_had_back(write):
    path = write("k,x,y\nc,1999,2001\n" + "a,31,4.5\nb,47,5.2\n" * 10)
    dataset = load(path)[0]
    assert dataset.left_out == {"were not data": 1}
    assert "--as-is" in said(dataset)
    assert load(path, as_is=True)[0].table.rows == 21


def test_a_sheet_with_merged_groups(tmp_path):
    names = pd.MultiIndex.from_product([["Day", "Night"], ["Temp", "Load"]])
    pd.DataFrame(VALUES[:, :4], columns=names).to_excel(tmp_path / "book.xlsx")
    dataset, matrix = load(tmp_path / "book.xlsx", target="day load")
    assert dataset.table.features == ("Day Temp", "Night Temp", "Night Load")
    assert_array_equal(matrix, VALUES[:, [0, 2, 3, 1]])
    assert "Joined rows 1 to 2" in said(dataset)


def test_a_printed_data_frame_has_an_index(frame, write):
    frame = frame.drop(columns="city").rename(columns={"count": "net count"})
    dataset, matrix = load(write(frame.to_string()))
    assert dataset.table.features == ("price", "net count")
    assert_array_equal(matrix, frame)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (",Day,,Night,\nn,T,L,T,L\n" + COMMAS, ("n", "T", "L", "T.1", "L.1")),
        (right("", "", "a", "b", "c") + RIGHT, ("c1", "c2", "c3", "c4", "c5")),
        ("# a b c d\n" + TIGHT, ("#", "a", "b", "c", "d")),
        (right("", "", "a", "b", "net c") + RIGHT, ("#", "a", "b", "net", "c")),
    ],
    ids=range(4),
)
def test_a_model_with_the_names_of_an_earlier_reading_keeps_its_columns(content, names, write):
    schema = Schema(names, tuple(map(NumberInput, names[:4])), names[4])
    assert_array_equal(score(write(content), schema), VALUES)


def test_prose_with_a_word_for_each_column_is_never_taken_for_names_in_silence(write):
    with pytest.raises(InputError, match="--header 0"):
        load(write("# Column 5: mass in kg\n" + TIGHT), target="mass")
    assert_array_equal(load(write("# Column 5: mass in kg\n" + TIGHT), header=0)[1], VALUES)
    assert "Took the column names" in said(load(write("# taken by the night shift\n" + TIGHT))[0])
    assert "--header 0" in said(load(write("5.1* 300e 22.2p 1.5* 7.5e\n" + TIGHT))[0])


@pytest.mark.parametrize(("row", "column"), [(0, 1), (5, 0), (5, 4), (19, 2)])
def test_a_blank_among_lined_up_columns_is_a_gap(row, column, write):
    lines = [
        f"{'Ward 3' if i == row else 'Ely':>8}{line}" for i, line in enumerate(RIGHT.splitlines())
    ]
    lines[row] = lines[row][: 8 + 10 * column] + " " * 10 + lines[row][18 + 10 * column :]
    dataset, matrix = load(write("    town" + right(*"abcde", mark="") + "\n".join(lines)))
    assert_array_equal(matrix, np.delete(VALUES, row, 0))
    assert dataset.rows_dropped == 1


def test_blanks_in_every_row_are_refused(write):
    lines = RIGHT.splitlines()
    blanked = [
        line[: i % 3 * 10] + " " * 10 + line[i % 3 * 10 + 10 :] for i, line in enumerate(lines)
    ]
    with pytest.raises(InputError, match="4 values stand in 5 lined-up columns"):
        load(write("\n".join(blanked)))
