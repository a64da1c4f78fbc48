"""What users wrote or stored with a released version keeps working."""

import json
import pickle
import shutil
from pathlib import Path

import joblib
import pandas as pd
import pytest

from codedfit import train
from tests.support import FIXTURES, the_error
from tests.surface import surface

V1 = FIXTURES / "v1"


def test_no_released_name_signature_or_flag_is_lost():
    files = FIXTURES.glob("*/surface.txt")
    released = [line for file in files for line in file.read_text().splitlines()]
    assert len(released) > 450
    assert not set(released) - set(surface())


@pytest.mark.parametrize(("suffix", "load"), [("pickle", pickle.load), ("joblib", joblib.load)])
def test_stored_estimators_predict_and_fit_again(suffix, load):
    x = pd.DataFrame({"a": [1.0, 2, 4, 8, 5], "b": [1.0, 0, 1, 0, 3]})
    with (V1 / f"estimators.{suffix}").open("rb") as file:
        stored = load(file)
    assert len(stored) == 4
    for model, predictions in stored:
        assert type(model) is getattr(train, type(model).__name__)
        assert model.predict(x) == pytest.approx(predictions, rel=1e-14)
        assert model.fit(x, [3, 1, 4, 1, 5]).predict(x) == pytest.approx(predictions, rel=1e-6)


def test_new_pickles_name_only_the_public_module():
    stored = pickle.dumps(train.CodedRidge().fit([[1], [2], [4]], [1, 2, 2]), protocol=0)
    assert b"codedfit.train\nCodedRidge" in stored
    assert stored.count(b"codedfit") == 1


def test_a_cut_off_run_resumes_to_the_bits_of_its_release(cli):
    """The checkpoint's fingerprint hashes float sums, so this also pins the order of those."""
    Path("run").mkdir()
    shutil.copy(V1 / "cut-off/checkpoint.json", "run")
    found = cli.json("train", "synthetic:5000x10", "--out", "run", "--resume")
    assert "resuming from iteration 5." in found["notices"]
    unbroken = json.loads((V1 / "cut-off/unbroken-model.json").read_text())
    assert json.loads(Path("run/model.json").read_text())["coef"] == unbroken["coef"]
    assert found["intercept"] == unbroken["intercept"]


def test_a_checkpoint_of_a_table_that_is_now_read_better_starts_afresh_in_its_mode(cli):
    shutil.copytree(V1 / "misread", "run")
    words = ["--out", "run", "--resume"]
    assert "other data" in the_error(cli("train", FIXTURES / "table.csv", *words), 2)
    found = cli.json("train", "run/subtotals.csv", *words)
    assert any("has been corrected" in text for text in found["notices"])
    assert found["hide_weights"]
    assert found["coef"] == cli.json("train", "run/subtotals.csv")["coef"]
    Path("other.csv").write_text(
        Path("run/subtotals.csv").read_text().replace("a,1,3", "a,1,3\na,0,0")
    )
    assert "other data" in the_error(cli("train", "other.csv", *words), 2)


def test_version_2_is_written_only_where_a_first_release_would_mispredict(cli):
    Path("new.csv").write_text("power,kind\n80 bhp,VAN\n")
    cli.json("train", FIXTURES / "v2/shares", "--out", "run")
    cli.json("train", FIXTURES / "table.csv", "--out", "plain")
    versions = [
        json.loads(Path(run, "model.json").read_text())["version"] for run in ("run", "plain")
    ]
    assert versions == [2, 1]
    for model in FIXTURES / "v2/model.json", "run":
        assert float(cli("predict", model, "new.csv").stdout.split()[1]) == pytest.approx(165)
