"""Units, flags, dashes, letter case, and yes and no."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace
from numpy import nan
from numpy.testing import assert_array_equal

from codedfit.common import InputError, as_plain, from_plain
from codedfit.datasets import ReadOptions, Schema, TextInput, Wanted, open_columns
from codedfit.datasets._rules import Rule
from tests.datasets.support import (
    assert_reads_as,
    assert_trains_and_predicts,
    load,
    said,
    score,
    text,
)


def dressed(frame, forms, columns=("count", "y")):
    cells = {
        name: [form.format(v) for form, v in zip(itertools.cycle(forms), frame[name], strict=False)]
        for name in columns
    }
    return frame.assign(**cells)


def column(cells, count=24):
    return pd.DataFrame({"k": np.resize(cells, count), "y": np.arange(count) ** 2 % 11})


NUMBERS = [
    *([form] for form in ["{} bhp", "{}kg", "{} km/h", "{} m²", "{}°C", "{} sq ft", "{} s", "{}k"]),
    *([form] for form in ["{} µg/m3", "{} CZK", "{} лет", "{} b", "{}*", "{}\u00a0mm"]),
    ["{} year", "{} years", "{} Years"],
    ["{} kW", "{}kW", "{} kW*"],
    ["{} b", "{}", "{} ep", "{} d", "{} s"],
    ["{} p", "{} e", "{} b"],
    ["{}*", "{}", "{} **", "{}†", "{}¹", "{}²"],
    ["{} (p)", "{}", "{}[e]", "{}[12]"],
    ["{}E", "{}", "{}", "{}r", "{}"],
    ["{}"] * 29 + ["{} p"],
    ["{} p"] + ["{}"] * 29,
]


@pytest.mark.parametrize("forms", NUMBERS, ids=lambda forms: "".join(dict.fromkeys(forms)))
def test_numbers_with_one_unit_or_with_flags(forms, frame, write):
    dataset = assert_trains_and_predicts(write(text(dressed(frame, forms))), frame)
    assert re.search("Read as numbers, without the (unit|flags): 'count'", said(dataset))


@pytest.mark.parametrize("options", [{"sep": ";"}, {"sep": "\t", "header": False}])
def test_units_in_every_cell_do_not_hide_the_layout_or_the_decimal_mark(options, frame, write):
    numbers = frame.drop(columns="city")
    content = text(dressed(numbers, ["{} kg"], numbers), **options).replace(".", ",")
    assert_array_equal(load(write(content))[1], numbers)


@pytest.mark.parametrize(
    "forms",
    [
        ["{} g", "{} ml"],
        ["{}g", "{}kg"],
        ["{} s", "{} d"],
        ["{} mW", "{} MW"],
        ["{}k", "{}M", "{}k"],
        ["${}", "€{}"],
        ["{} USD", "{} EUR"],
        ["{} SEK", "{} NOK"],
        ["{} €", "{} SEK", "{} SEK"],
        ["{}%", "${}"],
        ["{}%", "{}"],
        ["CAD {}", "AUD {}"],
        ["{} kg", "{} kg", "{}"],
        ["{} kg"] * 29 + ["{} lb"],
        ["{} k", "{}", "{}"],
    ],
    ids=lambda forms: "".join(dict.fromkeys(forms)),
)
def test_mixed_units_or_currencies_are_refused(forms, frame, write):
    path = write(text(dressed(frame, forms, ["count"])))
    for target in ("y", "count"):
        with pytest.raises(InputError, match="column 'count' mixes units or currencies"):
            load(path, target=target)
    assert_reads_as(path, frame.drop(columns="count"), drop=("count",))


@pytest.mark.parametrize("cell", ["5k", "5 m", "5 bn", "5 kg"])
def test_a_unit_among_bare_numbers_is_no_flag(cell, write):
    with pytest.raises(InputError, match=f"holds '{cell}'"):
        load(write(text(column([*map(str, range(23)), cell]))))


@pytest.mark.parametrize(
    "levels",
    [
        ["1 low", "2 medium", "3 high"],
        ["1st", "2nd", "3rd"],
        ["4th", "5th", "6th"],
        ["3G", "4G", "5G"],
        ["5b", "5c", "6b"],
        ["18-24", "25-34", "65+"],
        ["1 year", "2 years", "10+ years", "< 1 year"],
        ["+", "-", "."],
        ["1", "2a", "2b", "3", "4"],
        ["1Story", "2Story", "1.5Fin", "1.5Unf", "2.5Fin", "2.5Unf", "SLvl"],
        ["2Story", "3Story"],
        ["1 week", "2 weeks", "1 month", "3 months", "6 months", "1 year"],
        ["30 min", "1 h", "2 h"],
        ["1 b", "1 c", "2 b", "2 c"],
    ],
    ids=lambda levels: levels[0],
)
def test_levels_that_begin_with_a_number_stay_levels(levels, write):
    assert_reads_as(write(text(column(levels))), column(levels))


def test_one_code_among_many_numbers_never_loses_its_letter(write):
    table = column([*map(str, range(130, 160)), "136A"], 124)
    assert "as text" in said(assert_reads_as(write(text(table)), table))
    with pytest.raises(InputError, match="holds '136A'"):
        load(write(text(table)), target="k")


def test_a_model_takes_only_its_own_unit(write):
    schema = load(write("a,y\n1 kg,2 m\n2 kg,3 m\n4 kg,7 m\n"))[0].schema
    schema = from_plain(as_plain(schema), Schema)
    found = score(write("a,y\n5 kg,1 m\n6 lb,2 m\n7,3 ft\n8 kg*,4\n"), schema)
    assert_array_equal(found, [[5, 1], [nan, 2], [7, nan], [8, 4]])
    assert_array_equal(score(write("a\n6 lb\n"), schema), [[nan, nan]])
    assert_array_equal(score(write("a\n6 kg\n"), schema), [[6, nan]])


@pytest.mark.parametrize("mark", [".", "..", "...", "…", ":", ": c", "-", "--", "–", "—", ".a"])
def test_dots_and_dashes_among_numbers_are_missing(mark, frame, write):
    written = frame.astype(object)
    written.loc[[0, 7], "count"] = written.loc[[7, 29], "y"] = mark
    dataset = assert_trains_and_predicts(write(text(written)), frame.drop([0, 7, 29]))
    assert (dataset.rows_dropped, dataset.guesses) == (3, {Rule.DASHES})


@pytest.mark.parametrize(
    ("spellings", "levels"),
    [
        (["Day", "day ", "Night", "DAY", "Night", "Day"], ("Day", "Night")),
        (["no", "No", "yes", "no", "YES", "yes"], ("no", "yes")),
        (["UK", "uk", "UK", "Köln", "KÖLN", "Köln", "Rome", "Rome"], ("Köln", "Rome", "UK")),
        (["AA", "Aa", "aa"], ("AA", "Aa", "aa")),
        (["AABB", "AaBb", "aabb"], ("AABB", "AaBb", "aabb")),
        (["A/A", "A/a", "lost", "lost", "Lost", "a/a"], ("A/A", "A/a", "a/a", "lost")),
        (["Ab", "aB", "ab"], ("Ab", "aB", "ab")),
        (["NPK", "Npk", "nPk", "npK"], ("NPK", "Npk", "nPk", "npK")),
    ],
    ids=lambda words: words[0],
)
def test_words_lose_their_case_and_codes_keep_it(spellings, levels, write):
    path = write(text(column(spellings)))
    dataset, matrix = load(path)
    assert dataset.schema.inputs[0].levels == levels
    assert_array_equal(score(path, dataset.schema), matrix)
    is_merged = len(levels) < len(set(spellings))
    assert ("--case keep" if is_merged else "--case merge") in said(dataset)
    assert (Rule.CASE in dataset.guesses) == is_merged
    assert_trains_and_predicts(path, column([word.strip() for word in spellings]), case="keep")


def test_codes_can_be_joined_and_spellings_do_not_count_towards_the_limit(write):
    assert_trains_and_predicts(
        write(text(column(["m", "F", "M", "m", "f", "F"]))), column(list("mFmmFF")), case="merge"
    )
    towns = [f"town {i}" for i in range(40)]
    path = write(text(column(towns * 2 + [town.upper() for town in towns], 120)))
    assert_reads_as(path, column(towns, 120))


def test_a_model_that_says_nothing_of_case_matches_it_exactly(write):
    schema = load(write(text(column(["Day", "Night"]))))[0].schema
    saved = as_plain(schema)
    del saved["case"]
    path = write("k,y\nNIGHT,1\nNight,2\n")
    assert score(path, schema)[:, 0].tolist() == [1, 1]
    assert score(path, from_plain(saved, Schema))[:, 0].tolist() == [0, 1]
    both = replace(from_plain(saved, Schema), inputs=(TextInput("k", ("NIGHT", "Night")),))
    assert score(path, both)[:, 0].tolist() == [0, 1]


@pytest.mark.parametrize("words", [("False", "True"), ("no", "YES"), ("N", "Y"), (False, True)])
def test_a_target_of_yes_and_no(words, frame, write, tmp_path):
    frame["y"] = (frame.y > 0).astype(int)
    written = frame.assign(y=[words[value] for value in frame.y])
    written.to_parquet(tmp_path / "data")
    written.to_excel(tmp_path / "data.xlsx", index=False)
    for path in (write(text(written)), tmp_path / "data", tmp_path / "data.xlsx"):
        assert "as 1, and no or false as 0" in said(assert_trains_and_predicts(path, frame))
    with pytest.raises(InputError, match="the target must be numbers"):
        load(write(text(written) + "1,Paris,2,maybe\n"))


def test_named_columns_are_read_by_the_same_rules(write):
    path = write("a,k,y\n1 kg,DAY,yes\n-,day,no\n3 kg,night,No\n")
    wanted = [Wanted("a"), Wanted("k", levels=("Day", "Night")), Wanted("y", "number")]
    (block,) = open_columns(path, wanted, ReadOptions()).chunks()
    assert_array_equal([block.numbers["a"], block.numbers["y"]], [[1, nan, 3], [1, 0, 0]])
    assert block.codes["k"].tolist() == [0, 0, 1]
