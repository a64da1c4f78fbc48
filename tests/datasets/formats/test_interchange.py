"""Feather, folders of Parquet, JSON, ARFF and LIBSVM."""

import gzip
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import dump_svmlight_file

from codedfit.common import InputError
from tests.datasets.support import assert_trains_and_predicts, load, said, score


def stream(frame, path):
    table = pa.table(frame)
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table, max_chunksize=7)


def parts(frame, path):
    path.mkdir()
    frame[:10].to_parquet(path / "part-0")
    frame[10:].astype({"count": float}).iloc[:, ::-1].to_parquet(path / "part-1.parquet")
    for name in ("_SUCCESS", ".part-0.crc", "README"):
        (path / name).touch()


def records(frame):
    return json.loads(frame.to_json(orient="records"))


def saving(make):
    return lambda frame, path: path.write_text(make(frame), encoding="utf-8")


SAVERS = {
    "feather": lambda f, path: f.astype({"city": "category"}).to_feather(path, compression="zstd"),
    "feather in batches": lambda f, path: f.to_feather(path, chunksize=4),
    "arrow stream": stream,
    "parts": parts,
    "records": lambda f, path: f.to_json(path, orient="records"),
    "indented": saving(lambda f: "\ufeff" + json.dumps(f.to_dict("records"), indent=2)),
    "wrapped": saving(lambda f: json.dumps({"n": 30, "tags": ["a"], "rows": records(f)})),
    "deep": saving(lambda f: json.dumps([{"links": [{"a": 1}]}, {"in": records(f)}, 1])),
    "table": lambda f, path: f.to_json(path, orient="table", index=False),
    "table with its index": lambda f, path: f.to_json(path, orient="table"),
    "lines": lambda f, path: f.to_json(path, orient="records", lines=True, compression="gzip"),
    "lines with absent and nested keys": saving(
        lambda f: "\r\n\r\n".join(
            json.dumps({k: v for k, v in row.items() if v is not None} | {"at": {"x": [1]}})
            for row in records(f)
        )
    ),
    "a rare last key": saving(
        lambda f: json.dumps([records(f)[0] | {"price": None, "n": None}, *records(f)[1:]])
    ),
    "numbers as strings": saving(lambda f: json.dumps(records(f.astype(str)))),
}


@pytest.mark.parametrize("kind", SAVERS)
def test_each_format_gives_the_same_table(kind, frame, tmp_path):
    frame.loc[0, "price"] = np.nan
    SAVERS[kind](frame, tmp_path / "data")
    assert_trains_and_predicts(tmp_path / "data", frame.dropna())
    assert load(tmp_path / "data")[0].table.targets == ("y",)


@pytest.mark.parametrize("title", ["10,000 B.C.", "10,000"])
def test_a_text_that_starts_with_a_number_asks_for_no_decimal_mark(title, tmp_path):
    frame = pd.DataFrame({"k": [title, "Alpha", "Beta"] * 3, "y": np.arange(9) / 2})
    frame.to_json(tmp_path / "data", orient="records")
    assert_trains_and_predicts(tmp_path / "data", frame)


def test_a_factor_is_levels_even_if_they_look_like_numbers(frame, tmp_path):
    frame["city"] = np.resize(["1", "2", "4"], 30)
    frame.astype({"city": "category"}).to_feather(tmp_path / "data")
    assert_trains_and_predicts(tmp_path / "data", frame)


def test_feather_that_unpacks_past_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr("codedfit.datasets._formats.columnar.MAX_UNPACKED", 1 << 20)
    table = pa.table({"a": np.zeros(10**6), "y": np.ones(10**6)})
    pyarrow.feather.write_feather(table, tmp_path / "data", "zstd", chunksize=10**6)
    before = pa.default_memory_pool().total_bytes_allocated()
    with pytest.raises(InputError, match="200 times its size"):
        load(tmp_path / "data")
    assert pa.default_memory_pool().total_bytes_allocated() - before < 10**6


def test_a_column_may_be_in_the_names_of_subfolders(frame, tmp_path):
    frame = frame.assign(year=np.resize([2020, 2021], 30)).sort_values(["year", "city"])
    frame.to_parquet(tmp_path / "data", partition_cols=["year", "city"], index=False)
    assert_trains_and_predicts(tmp_path / "data", frame)
    assert load(tmp_path / "data")[0].table.targets == ("y",)


def test_folders_that_are_not_one_table(frame, tmp_path):
    frame.to_parquet(tmp_path / "a.parquet")
    frame.drop(columns="city").to_parquet(tmp_path / "b.parquet")
    with pytest.raises(InputError, match="only one of them has 'city'"):
        load(tmp_path)
    (tmp_path / "b.parquet").write_bytes(b"")
    with pytest.raises(InputError, match=r"cannot be read: b\.parquet"):
        load(tmp_path)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(InputError, match="deleted rows"):
        load(tmp_path)


ARFF = r"""% A comment
@RELATION 'test bakes'
@attribute	'oven temp'	INTEGER [0,300]
@attribute flour{rye, 'whole, wheat', "baker's 5%"} % as bought
@attribute tin {1,2,3}
@attribute day date "yyyy-MM-dd"
@attribute y real
@data
"""


def test_arff_dense_and_sparse(write):
    rows = r"""180.5, rye, 2, "2024-01-31", 1.5 % first
        200,'whole, wheat',3,2024-02-01,2.125
        ?,rye,1,?,9
        {1 'baker\'s 5%', 3 2024-02-02, 4 3}
        {0 5, 2 2}
        """
    expected = pd.DataFrame(
        {
            "oven temp": [180.5, 200, 0, 5],
            "flour": ["rye", "whole, wheat", "baker's 5%", "rye"],
            "tin": ["2", "3", "1", "2"],
            "y": [1.5, 2.125, 3, 0],
        }
    )
    path = write(gzip.compress((ARFF + rows).encode()))
    assert "'day': dates" in said(assert_trains_and_predicts(path, expected))


@pytest.mark.parametrize("zero_based", [False, True])
def test_libsvm(zero_based, tmp_path, write):
    random = np.random.default_rng(0)
    x = random.integers(-9, 9, (30, 6)) / 4 * (random.random((30, 6)) < 0.5)
    x[0], y = 0, random.integers(-5, 5, 30)
    path = str(tmp_path / "data")
    dump_svmlight_file(x, y, path, zero_based=zero_based, comment="ours", query_id=range(30))
    dataset, matrix = load(path)
    assert_array_equal(matrix, np.column_stack([x, y]))
    expected = np.append(np.eye(6)[2 if zero_based else 1] * 7, 1)
    assert_array_equal(score(write("1 2:7\n"), dataset.schema), [expected])


def test_times_of_day_are_not_libsvm(write):
    with pytest.raises(InputError, match="'c2' is text"):
        load(write("1 10:30\n2 11:45\n3 12:00\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"a": 1, "y": 2},\n{"a": 2, ', "line 3 is not valid JSON|line 2 is not valid JSON"),
        ('{"a": 1, "y": 2}\n{"a": 2, "y": 3}\n{"a"\n', "line 3 is not valid JSON"),
        ('{"a": 1, "y": 2}\n\n{"a": "x", "y": 3}\n{"a": 4, "y": 3}', "line 3, column 'a'"),
        ('[{"a": 1, "y": 2}, {"a": 1e999, "y": 2}]', "record 2, column 'a' holds 'inf'"),
        ('{"a": {"0": 1}, "y": {"0": 2}}', "orient='records'"),
        ('{"a": [1, 2], "y": [3, 4]}', "orient='records'"),
        ("[[1, 2], [3, 4]]", "orient='records'"),
        ("[]", "no rows|No column"),
        ("[" * 99_999, "cannot be read"),
        (ARFF + "1,rye,2\n", "line 9 has 3 values for 5 attributes"),
        (ARFF + "{7 1}\n", "line 9 has no attribute"),
        (ARFF + "1,rye,2,?,3,{5}\n", "weight"),
        (ARFF.replace("real", "relational"), "line 7 is not a numeric"),
        ("1 1:2 2:3\n2 1:4\n3 2:1 1:x\n4 1:1\n", "line 3 is not a number followed by"),
        ("1 1:2.5 99999999:3\n", "limit is 50,000"),
    ],
    ids=range(15),
)
def test_a_faulty_file_gets_its_cause(content, message, write):
    with pytest.raises(InputError, match=message):
        load(write(content))


def test_a_json_array_may_be_one_long_line_but_has_a_limit(write, monkeypatch):
    path = write(json.dumps([{"note": "x" * 10**6, "a": i, "y": i} for i in range(5)]))
    assert len(load(path)[1]) == 5
    monkeypatch.setattr("codedfit.datasets._formats._text.records.MAX_JSON", 1 << 20)
    with pytest.raises(InputError, match=r"more than 1 MiB.*JSON Lines"):
        load(path)
