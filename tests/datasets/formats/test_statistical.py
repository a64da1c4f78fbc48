"""Stata, SPSS and SAS, with their missing codes and value labels."""

import os

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_array_equal

from codedfit.common import InputError
from tests.datasets.support import assert_trains_and_predicts, load, said, score, text

WRITERS = {
    "dta": pyreadstat.write_dta,
    "dta 114": lambda f, path: f.to_stata(path, write_index=False, version=114),
    "sav": pyreadstat.write_sav,
    "zsav": lambda f, path: pyreadstat.write_sav(f, path, compress=True),
    "por": pyreadstat.write_por,
    "xpt 5": lambda f, path: pyreadstat.write_xport(f, path, file_format_version=5),
    "xpt 8": pyreadstat.write_xport,
}


@pytest.fixture(autouse=True)
def no_trial(monkeypatch):
    """Starting a process for each SPSS file would take most of these tests' time."""
    monkeypatch.setattr("codedfit.datasets._formats.statistical._check_dictionary", id)


@pytest.fixture
def herd():
    return pd.DataFrame(
        {"AGE": [3.5, 9, 4, 7, 2, 8] * 2, "BREED": [1.0, 2, 3] * 4, "Y": np.arange(12.0)}
    )


@pytest.mark.parametrize("kind", WRITERS)
def test_numbers_text_and_gaps(kind, herd, tmp_path):
    herd = herd.assign(BREED=["Tawny", "Dapple"] * 6)
    herd.loc[4, "AGE"] = np.nan
    WRITERS[kind](herd, tmp_path / "data")
    assert_trains_and_predicts(tmp_path / "data", herd.dropna(), "Y")
    os.truncate(tmp_path / "data", (tmp_path / "data").stat().st_size - 150)
    with pytest.raises(InputError, match="cannot be read"):
        load(tmp_path / "data")


LABELS = {1: "Tawny", 2: "Dapple", 3: "Moor"}


@pytest.mark.parametrize("write_as", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_codes_that_all_have_labels_are_levels(write_as, herd, write, tmp_path):
    dated = herd.assign(BORN=pd.Timestamp("2024-01-31"))
    write_as(dated, tmp_path / "data", variable_value_labels={"BREED": LABELS, "AGE": {9: "9+"}})
    named = herd.assign(BREED=herd.BREED.map(LABELS))
    dataset = assert_trains_and_predicts(tmp_path / "data", named, "Y")
    assert "'AGE' as numbers, though it has labels: '9 = 9+'" in said(dataset)
    assert "'BORN': dates" in said(dataset)
    assert_array_equal(load(tmp_path / "data", target="BREED")[1][:, -1], herd.BREED)
    assert "BREED=(missing)" in load(tmp_path / "data", target="Y", na=("3",))[0].table.features
    # A model from a file without the labels still finds its numbers, or its levels.
    for options in ({}, {"categorical": ("BREED",)}):
        plain, matrix = load(write(text(herd)), **options)
        assert_array_equal(score(tmp_path / "data", plain.schema), matrix)


def test_declared_missing_values(herd, tmp_path):
    ranges = {"AGE": [{"lo": 8, "hi": 99}], "Y": [0]}
    pyreadstat.write_sav(herd, tmp_path / "sav", missing_ranges=ranges)
    assert_trains_and_predicts(tmp_path / "sav", herd[(herd.AGE < 8) & (herd.Y > 0)], "Y")
    tagged = herd.astype({"AGE": object})
    tagged.loc[2, "AGE"] = "a"
    pyreadstat.write_dta(tagged, tmp_path / "dta", missing_user_values={"AGE": ["a"]})
    assert_trains_and_predicts(tmp_path / "dta", herd.drop(2), "Y")


def test_a_target_labelled_yes_and_no_is_1_and_0(herd, tmp_path):
    labels = {"Y": {1: "Yes", 2: "No"}}
    pyreadstat.write_sav(herd.assign(Y=[1, 2] * 6), tmp_path / "data", variable_value_labels=labels)
    assert_trains_and_predicts(tmp_path / "data", herd.assign(Y=[1, 0] * 6), "Y")


@pytest.mark.parametrize("kind", ["sav", "xpt 5"])
def test_too_many_cells(kind, herd, tmp_path, monkeypatch):
    monkeypatch.setattr("codedfit.datasets._limits.MAX_CELLS", 35)
    WRITERS[kind](herd, tmp_path / "data")
    with pytest.raises(InputError, match="more than 35 cells"):
        load(tmp_path / "data")


def test_an_spss_file_that_would_crash_the_library(herd, tmp_path, monkeypatch):
    monkeypatch.undo()
    path = tmp_path / "data"
    pyreadstat.write_sav(herd, path, variable_value_labels={"BREED": LABELS})
    assert len(load(path)[1]) == 12
    # The record that gives the labels to one variable, the second, now names one that is absent.
    record = np.array([4, 1, 2], "<i4").tobytes()
    assert path.read_bytes().count(record) == 1
    path.write_bytes(path.read_bytes().replace(record, np.array([4, 1, 99], "<i4").tobytes()))
    with pytest.raises(InputError, match="cannot be read"):
        load(path)


def test_a_transport_file_of_two_tables(herd, tmp_path):
    WRITERS["xpt 5"](herd, tmp_path / "data")
    one = (tmp_path / "data").read_bytes()
    (tmp_path / "data").write_bytes(one + one[240:])
    with pytest.raises(InputError, match="several tables"):
        load(tmp_path / "data")


@pytest.mark.parametrize(
    ("write_as", "forms"),
    [
        (pyreadstat.write_dta, ["%tdDD/NN/CCYY", "%tm", "%tq", "%tC", "%-td", "%d"]),
        (pyreadstat.write_sav, ["MOYR8", "QYR8", "WKYR10"]),
        (pyreadstat.write_xport, ["MONYY7.", "YYQ6.", "WORDDATE18.", "DDMMYYP10.", "E8601DA10."]),
    ],
)
def test_dates_in_any_format_are_left_out(write_as, forms, herd, tmp_path):
    formats = {f"D{i}": form for i, form in enumerate(forms)}
    dated = herd.assign(**dict.fromkeys(formats, herd.AGE * 100))
    write_as(dated, tmp_path / "data", variable_format=formats)
    dataset = assert_trains_and_predicts(tmp_path / "data", herd, "Y")
    assert dataset.columns_dropped == tuple(formats)
    assert load(tmp_path / "data")[0].table.targets == ("Y",)


def test_codes_that_share_a_label_stay_apart(herd, write, tmp_path):
    labels = {"BREED": {1: "Tawny", 2: "other", 3: "Other"}}
    pyreadstat.write_dta(herd, tmp_path / "data", variable_value_labels=labels)
    levels = {1: "Tawny", 2: "other (2)", 3: "Other (3)"}
    assert_trains_and_predicts(tmp_path / "data", herd.assign(BREED=herd.BREED.map(levels)), "Y")
    merged, matrix = load(write(text(herd.assign(BREED=["Tawny", "other", "other"] * 4))))
    assert_array_equal(score(tmp_path / "data", merged.schema), matrix)


def test_digits_that_are_declared_as_text_are_levels(herd, tmp_path):
    herd["BREED"] = ["701", "702", "010"] * 4
    WRITERS["xpt 5"](herd, tmp_path / "data")
    assert_trains_and_predicts(tmp_path / "data", herd, "Y")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_text_in_an_old_stata_file(encoding, herd, tmp_path):
    herd["BREED"] = ["Åre", "Öre"] * 6
    stored = herd.assign(BREED=[name.encode(encoding).decode("latin-1") for name in herd.BREED])
    stored.to_stata(tmp_path / "data", write_index=False, version=117)
    assert_trains_and_predicts(tmp_path / "data", herd, "Y")


def test_a_declared_case_weight_is_named(herd, tmp_path):
    path = tmp_path / "data"
    pyreadstat.write_sav(herd.assign(AGE="a text of three cells"), path)
    assert "weight" not in said(load(path)[0])
    content = path.read_bytes()
    path.write_bytes(content[:76] + np.int32(4).tobytes() + content[80:])
    assert "declares 'BREED' as a case weight. It is not applied" in said(load(path)[0])


def test_the_weight_of_a_survey_in_stata_is_named(herd, tmp_path):
    path = tmp_path / "data"
    WRITERS["dta 114"](herd, path)
    content = path.read_bytes()
    at = content.index(np.float64(herd.AGE[0]).tobytes()) - 5  # where characteristics end
    field = b"_dta".ljust(33, b"\0") + b"_svy_wvar".ljust(33, b"\0") + b"AGE\0"
    path.write_bytes(content[:at] + b"\1" + np.int32(len(field)).tobytes() + field + content[at:])
    assert "declares 'AGE' as a case weight" in said(assert_trains_and_predicts(path, herd, "Y"))
