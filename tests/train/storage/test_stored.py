"""Share sets and checkpoints, and the files that earlier releases wrote."""

import json
import os
import shutil
import stat
from pathlib import Path

import numpy as np
import pytest
from safetensors import safe_open

from tests.support import FIXTURES, least_squares, the_error

TABLE = FIXTURES / "table.csv"


def fit_of(found):
    return found["coef"], found["intercept"], found["iterations"]


@pytest.mark.parametrize("mode", ["", "--hide-weights --scheme lagrange", "--colluders 2"])
def test_shares_train_to_the_same_bits_with_the_data_gone(cli, mode):
    shutil.copy(TABLE, "table.csv")
    encoded = cli.json("encode", "table.csv", *mode.split(), "--out", "shares")
    Path("table.csv").unlink()
    for model in ("", "--model ridge --solver cg", "--model lasso --alpha 0.3", "--solver direct"):
        found = cli.json("train", "shares", *model.split())
        assert fit_of(found) == fit_of(cli.json("train", TABLE, *model.split()))
        for key in ("hide_weights", "colluders", "scheme", "workers", "features"):
            assert found[key] == encoded[key]


def test_a_set_is_private_standard_and_fresh_each_time(cli):
    shares = []
    for name in "ab":
        assert "owner-only" in cli("encode", TABLE, "--out", name).stderr
        with safe_open(f"{name}/worker-003.safetensors", "np") as file:
            assert set(file.metadata()) == {"format", "version", "set", "worker", "primes"}
            assert file.keys() == ["share"]
            shares.append(file.get_tensor("share"))
    assert np.mean(shares[0] == shares[1]) < 0.01
    modes = [stat.S_IMODE(path.stat().st_mode) for path in (Path("a"), *Path("a").iterdir())]
    if os.name != "nt":  # Windows has no modes
        assert modes == [0o700] + [0o600] * 6
    assert "never overwritten" in the_error(cli("encode", TABLE, "--out", "a"), 2)
    assert sorted(path.name for path in Path().iterdir()) == ["a", "b"]


def edit(path, change):
    Path(path).write_bytes(change(Path(path).read_bytes()))


SECOND = "s/worker-002.safetensors"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: Path(SECOND).unlink(), f"{SECOND} is missing"),
        (lambda: edit(SECOND, lambda b: b[:-4]), f"{SECOND} is truncated"),
        (lambda: edit(SECOND, lambda b: b""), f"{SECOND} is truncated"),
        (lambda: edit(SECOND, lambda b: b[:-1] + bytes([b[-1] ^ 1])), f"{SECOND} has been altered"),
        (lambda: edit(SECOND, lambda b: b + b"x"), f"{SECOND} has been altered"),
        (lambda: edit(SECOND, lambda b: b"\xff" * 8 + b[8:]), f"{SECOND} is truncated, altered"),
        (lambda: shutil.copy("s/worker-003.safetensors", SECOND), f"{SECOND} is swapped"),
        (lambda: shutil.copy("other/worker-002.safetensors", SECOND), "another share set"),
        (lambda: edit(SECOND, lambda b: b.replace(b'on": "1', b'on": "2')), "newer"),
        (lambda: Path("s/master.json").unlink(), "cannot read s/master.json"),
        (lambda: edit("s/master.json", lambda b: b.replace(b'"rows": 3', b'"rows": 4')), "altered"),
        (lambda: edit("s/master.json", lambda b: b.replace(b'on": 1', b'on": 9')), "newer"),
    ],
)
def test_a_spoiled_set_is_named_before_training(cli, spoil, message):
    for name in ("s", "other"):
        cli.json("encode", TABLE, "--out", name)
    spoil()
    result = cli("train", "s")
    assert message in the_error(result, 2)
    assert "Training" not in result.stderr


@pytest.mark.parametrize(
    ("encoded", "asked", "message"),
    [
        ("--colluders 2", "--colluders 1", "is weaker"),
        ("", "--hide-weights", "needs other shares"),
        ("", "--bits 32", "--bits 24"),
        ("", "--no-intercept", "encode again"),
        ("", "--master-computes key", "encode again"),
        ("", "--drop size", "already encoded"),
        ("", "--workers 4", "shares for 5 workers"),
        ("--colluders 2 --hide-weights", "--solver direct", "one degree only"),
    ],
)
def test_a_set_refuses_what_it_cannot_honour(cli, encoded, asked, message):
    cli.json("encode", TABLE, *encoded.split(), "--out", "s")
    assert message in the_error(cli("train", "s", *asked.split()), 2)


@pytest.mark.parametrize("options", ["", "--solver cg --model ridge", "--model lasso"])
def test_resuming_gives_the_bits_and_history_of_an_unbroken_run(cli, options):
    words = ["train", "diabetes", *options.split()]
    unbroken = cli.json(*words, "--out", "whole")
    cli.json(*words, "--out", "parts", "--max-iter", 7, "--hide-weights")
    resumed = cli.json(*words, "--out", "parts", "--resume", "--workers", 8)
    assert fit_of(resumed) == fit_of(unbroken)
    assert resumed["hide_weights"]
    assert resumed["rounds"] < unbroken["rounds"] - 6
    whole, parts = (
        np.loadtxt(f"{n}/history.csv", delimiter=",", skiprows=1) for n in ("whole", "parts")
    )
    assert (whole[:, :3] == parts[:, :3]).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("b.npy", "other data"),
        ("a.npy --model ridge", "--model ols"),
        ("a.npy --bits 25", "--bits 24"),
        ("a.npy --no-momentum", "--no-momentum"),
        ("a.npy --colluders 1", "is weaker"),
        ("shares", "is weaker"),
    ],
)
def test_resuming_refuses_anything_else_and_keeps_the_checkpoint(cli, words, message):
    table = np.array([[1, 5, 2], [2, 3, 2], [4, 0, 9], [0, 0, 3]], float)
    np.save("a.npy", table)
    table[[0, 1], 0] = 2, 1  # the same means, norms and Xᵀy; only XᵀX tells
    np.save("b.npy", table)
    cli.json("encode", "a.npy", "--out", "shares")
    cli.json("train", "a.npy", "--out", "run", "--max-iter", 3, "--colluders", 2)
    before = Path("run/checkpoint.json").read_bytes()
    assert message in the_error(cli("train", *words.split(), "--out", "run", "--resume"), 2)
    assert Path("run/checkpoint.json").read_bytes() == before


def interrupt(*_, **__):
    raise KeyboardInterrupt


def test_a_run_that_was_cut_off_is_not_overwritten_by_accident(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("codedfit.train._solvers.fitting.judge_iteration", interrupt)
        assert "interrupted" in the_error(cli("train", TABLE, "--out", "run"), 1)
    assert "Add --resume" in the_error(cli("train", TABLE, "--out", "run"), 2)


def test_a_refused_run_leaves_the_one_before_it_whole(cli):
    cli.json("train", TABLE, "--out", "run", "--hide-weights", "--max-iter", 3)
    before = {path: path.read_bytes() for path in Path("run").iterdir()}
    for words in (TABLE, "--learning-rate", 50), ("absent.csv",):
        the_error(cli("train", *words, "--out", "run"), 2)
        assert {path: path.read_bytes() for path in Path("run").iterdir()} == before


def test_a_mode_is_inherited_from_a_run_cut_off_while_reading(cli, monkeypatch):
    cli.json("train", TABLE, "--out", "run")
    with monkeypatch.context() as patch:
        patch.setattr("codedfit.train._commands.job.open_dataset", interrupt)
        the_error(cli("train", TABLE, "--out", "run", "--hide-weights"), 1)
    assert cli.json("train", TABLE, "--out", "run", "--resume")["hide_weights"]


def test_a_stronger_mode_on_resuming_does_not_cover_the_past(cli):
    cli.json("train", TABLE, "--out", "run", "--max-iter", 3)
    for more in ["--hide-weights", "--max-iter", 6], []:
        found = cli.json("train", TABLE, "--out", "run", "--resume", *more)
        assert "it began with no --hide-weights" in found["privacy_faults"]


def test_a_run_cut_off_while_encoding_is_not_covered_by_a_stronger_mode(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("codedfit.coding._encoding.encoder.Encoder.checks", interrupt)
        the_error(cli("train", TABLE, "--out", "run"), 1)
    (recorded,) = json.loads(Path("run/checkpoint.json").read_text())["privacy_faults"]
    assert "inside this process" in recorded
    found = cli.json("train", TABLE, "--out", "run", "--resume", "--colluders", 2)
    assert "it began with --colluders 1" in found["privacy_faults"]


def expected_coefficients():
    size, age, colour, price = np.loadtxt(TABLE, str, delimiter=",", skiprows=1, unpack=True)
    x = np.column_stack([size.astype(float), age.astype(float), colour == "red"])
    return least_squares(x, price.astype(float))


@pytest.mark.parametrize("code", ["harmonic", "residue", "lagrange", "shamir"])
def test_version_1_share_sets_still_train(cli, code):
    found = cli.json("train", FIXTURES / "v1" / code)
    np.testing.assert_allclose(found["coef"], expected_coefficients()[0], rtol=1e-5)


def test_a_version_1_run_still_predicts_plots_and_resumes(cli):
    shutil.copytree(FIXTURES / "v1/run", "run")
    model = json.loads(Path("run/model.json").read_text())
    first_row = model["intercept"] + np.dot(model["coef"], [1.5, 30, 0])
    assert float(cli("predict", "run", TABLE).stdout.split()[1]) == pytest.approx(first_row)
    assert cli("plot", "run").returncode == 0
    result = cli("train", TABLE, "--out", "run", "--resume", "--json")
    assert "resuming from iteration 3" in result.stderr
    found = json.loads(result.stdout)["coef"]
    np.testing.assert_allclose(found, expected_coefficients()[0], rtol=1e-5)
