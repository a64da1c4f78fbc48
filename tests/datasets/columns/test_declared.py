"""Describing a table, and reading one by columns that were declared beforehand."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from codedfit.common import InputError
from codedfit.datasets import (
    NumberInput,
    ReadOptions,
    TextInput,
    describe_table,
    is_yes_no,
    merge_levels,
    open_declared,
)

INPUTS = [NumberInput("a"), TextInput("k", ("u", "v", "w")), NumberInput("y")]


def read(source, inputs=INPUTS, id_column=None, **options):
    table = open_declared(source, inputs, ReadOptions(**options), id_column=id_column)
    chunks = list(table.chunks())
    x = np.vstack([chunk.x for chunk in chunks])
    assert len(x) == table.rows
    assert_array_equal(np.vstack([chunk.x for chunk in table.chunks()]), x)
    lines = np.concatenate([chunk.lines for chunk in chunks]).tolist()
    return table, x.tolist(), lines, [key for chunk in chunks for key in chunk.ids or ()]


@pytest.mark.parametrize("as_file", [False, True])
def test_a_description_has_the_usable_columns_and_their_counts(as_file, frame, write):
    frame = frame.assign(key=range(30), day="2024-01-31", site="north", last="x")
    source = write(frame.to_csv(index=False)) if as_file else frame
    found = describe_table(source, ReadOptions(drop=("last",)), id_column="KEY")
    cities = frame.city.value_counts().sort_index().to_dict()
    expected = [("price", {}), ("city", cities), ("count", {}), ("y", {}), ("site", {"north": 30})]
    assert (list(found.columns), found.rows, found.id_name) == (expected, 30, "key")
    assert "Left out 'day': dates or times." in found.notices


@pytest.mark.parametrize(("target", "names"), [("y", ["count", "y"]), ("elsewhere", ["count"])])
def test_a_description_keeps_the_target_if_it_is_there(target, names, frame):
    found = describe_table(frame, ReadOptions(target=target, keep=("count",)))
    assert [column.name for column in found.columns] == names


def test_levels_of_several_tables_are_joined():
    assert merge_levels([{"day": 1, "": 2}, {"Night": 4, "Day": 3}]) == {
        "Day": 4,
        "Night": 4,
        "": 2,
    }
    assert list(merge_levels([{"aa": 1}, {"Aa": 1, "AA": 2}])) == ["AA", "Aa", "aa"]
    assert is_yes_no(["No", "yes", ""])
    assert not is_yes_no(["no", "maybe"])


def test_columns_come_in_the_declared_order_however_they_are_written(write):
    table, x, lines, _ = read(write("Y;extra; K ;A\n5;x;w;1.001,5\n\n6 €;x;u;2\n"))
    assert table.features == ("a", "k=v", "k=w", "y")
    assert (x, lines) == ([[1001.5, 0, 1, 5], [2, 0, 0, 6]], [2, 4])


def test_rows_that_are_left_out_are_counted_by_cause(write):
    rows = ["1,u,2", ",u,2", "-9,u,-9.0", "1,lost,NA", "1,,2", "1,z,2", "-9,q,2", "3,z,4", "5,v,6"]
    table, x, lines, _ = read(write("a,k,y\n" + "\n".join(rows)), na=("-9", "lost", "77"))
    assert (x, lines) == ([[1, 0, 0, 2], [5, 1, 0, 6]], [2, 10])
    assert (table.rows_incomplete, table.removed_by) == (5, {"": 3, "-9": 2, "lost": 1, "77": 0})
    assert (table.rows_unknown, table.unknown) == (2, ((7, "k", "z", 2),))


def test_missing_text_is_a_level_if_it_is_declared(write):
    assert read(write("k,y\nu,1\n,2\n"), [TextInput("k", ("u", ""))])[1] == [[0], [1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [("aa,k,y\n1,u,2\n", "lacks 'a'.*'aa'"), ("a,k,y\n1,u,2\noops,u,3\n", "line 3, column 'a'")],
)
def test_a_fault_is_named_before_any_row_is_given(content, message, write):
    with pytest.raises(InputError, match=message):
        open_declared(write(content), INPUTS, ReadOptions())
