"""Reading named columns with their gaps."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from codedfit.common import InputError, as_plain, from_plain
from codedfit.datasets import ReadOptions, Schema, Wanted, open_columns
from tests.datasets.support import load, score, text


def read(source, wanted, id_column=None, trained=None, **options):
    """The result, and each column whole: numbers, labels with None for a gap, lines and ids."""
    table = open_columns(
        source, wanted, ReadOptions(**options), id_column=id_column, trained=trained
    )
    blocks = list(table.chunks())
    whole = {"lines": [line for block in blocks for line in block.lines]}
    whole["ids"] = [key for block in blocks for key in block.ids or ()]
    for name, found in table.columns.items():
        if found.kind == "number":
            whole[name] = np.concatenate([block.numbers[name] for block in blocks])
        else:
            labels = [*found.levels, None]
            whole[name] = [labels[code] for block in blocks for code in block.codes[name]]
    assert len(whole["lines"]) == table.rows
    return table, whole


def test_every_row_comes_with_its_gaps(write):
    path = write("Dose,g,k,other\n1 mg,10,b,x\n\n,2.0,A b,y\n0 mg,NA,,z\n4 mg,2,B,w\n")
    table, whole = read(path, [Wanted("k"), Wanted("dose", missing=("0",)), Wanted("g", "text")])
    assert_array_equal(whole["dose"], [1, nan, nan, 4])
    assert (whole["g"], whole["k"]) == (["10", "2", None, "2"], ["b", "A b", None, "B"])
    assert list(table.columns["g"].levels.items()) == [("2", 2), ("10", 1)]
    dose = table.columns["dose"]
    assert (dose.name, dose.unit, dose.missing, dose.marked) == ("Dose", "mg", 2, {"0": 1})
    assert (whole["lines"], dose.extremes, table.faults) == ([2, 4, 5, 6], (1, 4), ())
    (block,) = table.chunks(["g"])
    assert (block.numbers, list(block.codes)) == ({}, ["g"])


def test_all_faults_are_there_at_once(write):
    path = write("a,b,y\n1,2,3\noops,inf,4\n5,6,7\noops,1,8\n<2,1,9\n")
    wanted = [Wanted(name, "number") for name in ("a", "b", "why")]
    table, whole = read(path, [*wanted, Wanted("z", optional=True)], "key")
    assert table.absent == ("why", "z", "key")
    assert table.columns["a"].strays == ((3, "a", "oops", 2), (6, "a", "<2", 1))
    assert_array_equal(whole["b"], [2, nan, 6, 1, 1])
    assert len(table.faults) == 3
    with pytest.raises(InputError, match="lacks 'why', 'key'"):
        table.check()


def test_the_rows_do_not_depend_on_the_columns_that_are_wanted(frame, write):
    total = f"{frame.price.sum():.2f},Total,{frame['count'].sum()},0.5\n"
    table, whole = read(write(text(frame) + total + "Source: us\n"), [Wanted("y")])
    assert_array_equal(whole["y"], frame.y)
    assert table.rows_skipped == 2


def test_expected_levels_give_their_spelling_and_choose_codes_or_labels(write, tmp_path):
    _, whole = read(write("k,y\nNIGHT,1\nday,2\nnoon,3\n"), [Wanted("k", levels=("Day", "Night"))])
    assert whole["k"] == ["Night", "Day", "noon"]
    labels = {"k": {1: "Day", 2: "Night"}}
    pyreadstat.write_dta(
        pd.DataFrame({"k": [2.0, 1]}), tmp_path / "d", variable_value_labels=labels
    )
    for levels in ("Day", "Night"), ("1", "2"):
        assert read(tmp_path / "d", [Wanted("k", "text", levels=levels)])[1]["k"] == [*levels[::-1]]


@pytest.mark.parametrize("source", ["diabetes", "synthetic:50x3"])
def test_the_built_in_sets(source):
    dataset, matrix = load(source)
    name = dataset.table.features[1]
    assert_array_equal(read(source, [Wanted(name)])[1][name], matrix[:, 1])


def test_a_marker_may_be_for_one_column(write):
    path = write("a,b=c,k,y\n0,1,u,1\n1,0,x=0,2\n2,9,v,0\n3,3,v,4\n4,2,u,5\n5,4,u,7\n")
    dataset, matrix = load(path, na=("A=0", "b=c=9", "x=0"))
    assert matrix[:, 0].tolist() == [1, 3, 4, 5]
    assert "k=(missing)" in dataset.table.features
    schema = from_plain(as_plain(dataset.schema), Schema)
    assert np.isnan(score(path, schema)[:, 0]).tolist() == [True, False, True, False, False, False]
    table, _ = read(path, [Wanted("a"), Wanted("y")], na=("A=0",))
    assert [found.marked for found in table.columns.values()] == [{"A=0": 1}, {}]


def test_a_stored_marker_stays_literal(write):
    path = write("a,k,y\n0,a=0,1\n1,u,2\n")
    _, whole = read(path, [Wanted("a"), Wanted("k")], literal_na=("a=0",))
    assert (whole["a"].tolist(), whole["k"]) == ([0, 1], [None, "u"])


@pytest.mark.parametrize("ids", [["007", "NA", "", "-9", "ab "], ["1", "9007199254740993", "1.50"]])
def test_ids_in_text_are_exact(ids, write):
    path = write("id,a\n" + "".join(f"{key},1\n" for key in ids))
    assert read(path, [Wanted("a")], "ID", na=("-9",))[1]["ids"] == ids


def test_stored_ids_never_pass_through_a_float(tmp_path):
    frame = pd.DataFrame({"id": pd.array([2**53 + 1, None, 7], "Int64"), "a": [1, 2, 3.5]})
    frame.to_parquet(tmp_path / "data")
    for source in (frame, frame.set_index("id"), tmp_path / "data"):
        assert read(source, [Wanted("a")], "id")[1]["ids"] == ["9007199254740993", "", "7"]


@pytest.mark.parametrize(("kind", "limit"), [("float32", 2**24), ("float64", 2**53)])
@pytest.mark.parametrize("save", ["to_parquet", "to_stata"])
def test_ids_that_a_float_has_rounded_are_refused(save, kind, limit, tmp_path):
    frame = pd.DataFrame({"id": np.array([1, limit - 1, limit + 3], kind), "a": [1, 2, 3]})
    getattr(frame[:2], save)(tmp_path / "data")
    assert read(tmp_path / "data", [Wanted("a")], "id")[1]["ids"] == ["1", str(limit - 1)]
    getattr(frame, save)(tmp_path / "data")
    for source in (frame, tmp_path / "data"):
        with pytest.raises(InputError, match=f"row 3, column 'id'.*from {limit:,} on.*as text"):
            read(source, [Wanted("a")], "id")
