"""Describing a table."""

import pytest

from codedfit.datasets import (
    ReadOptions,
    describe_table,
    is_yes_no,
    merge_levels,
)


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
