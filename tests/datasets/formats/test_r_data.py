"""R's .rds and .rda files."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import rdata

from codedfit.common import InputError
from tests.datasets.support import assert_trains_and_predicts, load, said


@pytest.mark.parametrize("compression", ["gzip", "xz", None])
def test_a_data_frame_with_a_factor_and_gaps(compression, frame, tmp_path):
    frame.loc[3, "price"] = np.nan
    frame["ward"] = np.resize(["1", "2", "4"], 30)
    saved = frame.astype({"ward": "category", "count": "int32", "city": object})
    rdata.write_rds(tmp_path / "one", saved, compression=compression)
    rdata.write_rda(tmp_path / "two", {"n": 3.0, "wards": saved}, compression=compression)
    for name in ("one", "two"):
        assert_trains_and_predicts(tmp_path / name, frame.dropna())


SCRIPT = r"""
d <- data.frame(n = 1:6, k = as.character(c(1, 2, 1, 2, 1, 2) * 1.5), y = c(2, 4, NA, 1, 7, 3))
d$town <- iconv(rep(c("K\u00f6ln", "Ely"), 3), "UTF-8", "latin1")
d$ill <- c(TRUE, FALSE, TRUE, NA, TRUE, FALSE)
d$day <- as.Date("2024-01-31") + 1:6
d$items <- as.list(1:6)
d$z <- scale(c(1, 3, 1, 3, 1, 3), 2, FALSE)
d$sex <- structure(c(1, 2, 2, 1, 1, 2), labels = c(f = 1, m = 2), class = "haven_labelled")
saveRDS(d, "d.rds"); saveRDS(d, "old.rds", version = 2, ascii = TRUE)
e <- d[1:2, ]; f <- function() file.create("ran"); delayedAssign("p", f())
save(d, e, f, file = "all.rda"); save(d, p, file = "lazy.rda", eval.promises = FALSE)
saveRDS(1:10, "vector.rds"); saveRDS(1:2000000000, "long.rds")
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_what_r_itself_saves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "save.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "save.R"], check=True)
    columns = {"n": range(1, 7), "k": [1.5, 3] * 3, "town": ["Köln", "Ely"] * 3, "z": [-1, 1] * 3}
    expected = pd.DataFrame(columns | {"y": [2, 4, np.nan, 1, 7, 3]}).dropna()
    for name, sheet in ("d.rds", None), ("old.rds", None), ("all.rda", "d"):
        dataset, matrix = load(name, target="y", sheet=sheet)
        assert " ".join(dataset.table.features) == "n k town=Köln ill=True ill=(missing) z sex=m"
        assert (
            matrix[:, [0, 1, 5, 7]].tolist() == expected[["n", "k", "z", "y"]].to_numpy().tolist()
        )
        assert "'day': dates" in said(dataset)
        assert "'items': neither" in said(dataset)
    refused = {"all.rda": "--sheet: 'd', 'e'", "vector.rds": "no data frame", "long.rds": "cells"}
    for name, message in (refused | {"lazy.rda": "saveRDS"}).items():
        with pytest.raises(InputError, match=message):
            load(name)
    assert not (tmp_path / "ran").exists()
