"""Playing several parties in one process, and independent references for their results."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
from msgspec import structs

from codedfit.study import Study
from codedfit.study._keys import Home
from codedfit.study._post import Address, Folder
from codedfit.study._seat import Entry, Seat
from codedfit.study._terms import dump_terms, read_terms
from codedfit.train import CodedLinearRegression

RULES_OFF = {"min_rows": 0, "min_count": 0, "max_leverage": 1, "min_owners": 1}


class Killed(BaseException):
    """Ends a command as a kill would: no ``except Exception`` catches it."""


class Cast:
    """The analyst is "hub". ``data`` remembers what each owner of a study joins with."""

    def __init__(self, cli, monkeypatch):
        self._cli, self._monkeypatch, self.data = cli, monkeypatch, {}

    def home(self, name):
        return Path("homes", name).resolve()

    def card(self, name):
        return Study.key(name, home=self.home(name))

    def study(self, name, folder="study"):
        return Study(folder, home=self.home(name))

    def seat(self, name, folder="study"):
        return Seat(Folder(folder), Home(self.home(name)))

    def cli(self, name, *words):
        self._monkeypatch.setenv("CODEDFIT_HOME", str(self.home(name)))
        return self._cli(*words)

    def create(self, data, folder="study", helpers=(), version=2, **options):
        """A rows study of the owners' ``data``, or a columns study if there is an ``id``."""
        self.card("hub")
        self.data[folder] = data
        columns = "id" in options
        if "plan" not in options:
            options = {"target": "y", "like": data if columns else list(data.values())} | options
        study = Study.create(
            folder,
            split="columns" if columns else "rows",
            owners=list(map(self.card, data)),
            helpers=list(map(self.card, helpers)),
            home=self.home("hub"),
            **options,
        )
        if version == 1:
            seat = self.seat("hub", folder)
            terms = structs.replace(seat.terms, version=1)
            Path(folder, "study.toml").write_bytes(dump_terms(terms))
            seat.ledger.save(Entry(terms, terms.rules))
        return study

    def join(self, name, folder="study", **options):
        study = self.study(name, folder)
        options.setdefault("data", self.data[folder].get(name))
        return study.join(accept=read_terms(Folder(folder)).fingerprint, **options)

    def turns(self, count, folder="study", **options):
        """Each party joins ``count`` times, in the study's order. Returns whether all are done."""
        names = self.seat("hub", folder).terms.names
        for _ in range(count):
            waits = [self.join(name, folder, **options) for name in names]
            if not any(waits):
                return True
        return False

    def complete(self, folder="study", **options):
        assert self.turns(4, folder, **options)
        return self.study("hub", folder).pool()

    def train(self, folder="study", *options):
        self._cli("--version")  # discards what was printed before
        result = self.cli("hub", "train", folder, "--out", "run", "--json", *options)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    def refused(self, name, *words):
        """The error of a command that must exit with status 2 and change nothing in the folder."""
        self._cli("--version")
        before = snapshot(words[2] if words[0] == "study" else words[1])
        result = self.cli(name, *words)
        assert result.returncode == 2, result.stderr
        assert snapshot(words[2] if words[0] == "study" else words[1]) == before
        return result.stderr[result.stderr.index("error: ") :]

    def said(self, name, *words, status=0):
        """All that a command prints, on one line."""
        self._cli("--version")
        result = self.cli(name, *words)
        assert result.returncode == status, result.stderr
        return " ".join(f"{result.stdout} {result.stderr}".split())

    def answer(self, name, *words, folder="study", status=0):
        """An owner's `join` with its file, accepting whatever edition is there."""
        fingerprint, data = read_terms(Folder(folder)).fingerprint, self.data["study"][name]
        return self.said(
            name, "study", "join", folder, data, "--accept", fingerprint, *words, status=status
        )

    def body(self, file, folder="study"):
        """What the recipient of a message reads."""
        address = Address(*Path(file).name.split(".")[:3])
        return self.seat(address.recipient, folder).receive(address, range(1 << 40))[0]

    def forge(self, file, body, folder="study"):
        """The sender of a message, being dishonest, seals another body in its place."""
        address = Address(*file.split(".")[:3])
        seat = self.seat(address.sender, folder)
        header = seat.post.look(address)
        sealed = seat.post.seal(seat.keys, address, body, header.encoding if header else "")
        Path(folder, file).write_bytes(sealed)


def raw_sums(pooled):
    """The analyst's totals of [1 | X | y], in the columns' own units, by name."""
    profile, gram = pooled.moments.profile, pooled.moments.gram.integers()
    scales = np.array([Fraction(2) ** -int(power) for power in profile.exponents])
    shift = np.eye(len(gram), dtype=int).astype(object)
    shift[0, 1:] = [int(centre) * scales[0] for centre in profile.centres[1:]]
    names = ["1", *pooled.schema.encoded, pooled.schema.target]
    return pd.DataFrame(shift.T @ gram @ shift * np.outer(scales, scales), names, names)


def patients(rows=240, seed=0):
    """Whole ages, two text columns, and a target."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"age": rng.integers(20, 84, rows), "bmi": rng.normal(27, 4, rows).round(1)}
    )
    frame["sex"] = rng.choice(["female", "male"], rows)
    frame["smoker"] = rng.choice(["no", "yes"], rows)
    frame["y"] = (
        frame.age / 10 + (frame.sex == "male") - frame.bmi / 9 + rng.normal(size=rows)
    ).round(3)
    return frame


CODEBOOK = {
    "age": {"unit": "years", "range": [18, 100]},
    "bmi": {"range": [10, 70]},
    "sex": {"levels": ["female", "male"]},
    "smoker": {"levels": ["no", "yes"]},
    "y": {},
}


def plan(columns=None, **models):
    """Each model is a formula, or its entry."""
    entries = {n: {"formula": m} if isinstance(m, str) else m for n, m in models.items()}
    return {"columns": CODEBOOK | (columns or {}), "models": entries}


def assert_is_ols(summary, formula, frame, digits=8):
    """``formula`` is as statsmodels writes it."""
    from statsmodels.formula.api import ols

    expected = ols(formula, frame).fit()
    assert summary["rows"] == expected.nobs
    for key, values in {"coef": expected.params, "stderr": expected.bse}.items():
        found = sorted(term[key] for term in summary["inference"]["terms"])
        np.testing.assert_allclose(found, sorted(values), rtol=10.0**-digits)


def coefficients(pooled):
    return CodedLinearRegression().fit(pooled).coef_.tolist()


def flip(path, at):
    content = bytearray(Path(path).read_bytes())
    content[at] ^= 1
    Path(path).write_bytes(content)


def snapshot(folder):
    """Every plain file's bytes."""
    files = (p for p in Path(folder).rglob("*") if p.is_file() and not p.is_symlink())
    return {str(path): path.read_bytes() for path in files}


def steps_in(folder):
    """The step of each file in a study folder, the study file apart."""
    return sorted(p.name.split(".")[0] for p in Path(folder).iterdir() if p.name != "study.toml")


def table(rows=90, seed=0):
    """Numbers, a text column and a target."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(rows, 3)) * [1, 30, 0.01], columns=["a", "b", "c"])
    frame["kind"] = np.resize(["red", "green", "blue"], rows)
    frame["y"] = frame.a + frame.b / 30 + (frame.kind == "red") + rng.normal(size=rows)
    return frame


def sites(frame, names=("ash", "elm", "oak")):
    """The rows dealt unevenly."""
    cuts = (np.linspace(0, 1, len(names) + 1) ** 1.2 * len(frame)).round().astype(int)
    return {name: frame[a:b] for name, a, b in zip(names, cuts, cuts[1:], strict=False)}


def holders(frame, names=("bank", "insurer"), lose=0.05):
    """The columns dealt out, each with ids, shuffled, and lacking other rows."""
    rng = np.random.default_rng(1)
    frame = frame.reset_index(drop=True)
    parts = np.array_split(list(frame), len(names))
    return {
        name: frame[part].assign(id=frame.index + 100_000).sample(frac=1 - lose, random_state=rng)
        for name, part in zip(names, parts, strict=True)
    }


def joined(data):
    first, *rest = data.values()
    for other in rest:
        first = first.merge(other, on="id")
    return first.drop(columns="id")


def as_files(data):
    for name, frame in data.items():
        frame.to_csv(f"{name}.csv", index=False)
    return {name: f"{name}.csv" for name in data}


def design(frame, target):
    """The complete rows, one-hot encoded by pandas."""
    frame = frame.dropna()
    return pd.get_dummies(frame.drop(columns=target), prefix_sep="=", drop_first=True).astype(
        float
    ), frame[target].astype(float)


def assert_is_statsmodels_table(summary, frame, target, digits):
    from statsmodels.regression.linear_model import OLS

    x, y = design(frame, target)
    x.insert(0, "const", 1.0)
    expected, found = OLS(y, x).fit(method="qr"), summary["inference"]
    names = ["const", *summary["features"]]
    assert sorted(names) == sorted(x)
    assert (summary["rows"], found["df_residual"]) == (len(x), expected.df_resid)
    terms, close = pd.DataFrame(found["terms"], index=names), {"rtol": 10.0**-digits}
    for key, values in {
        "coef": expected.params,
        "stderr": expected.bse,
        "t": expected.tvalues,
    }.items():
        np.testing.assert_allclose(terms[key], values[names], **close, err_msg=key)
    np.testing.assert_allclose(terms.p, expected.pvalues[names], **close, atol=10.0**-digits)
    np.testing.assert_allclose(
        [summary["r2"], found["adj_r2"], found["f"], found["aic"]],
        [expected.rsquared, expected.rsquared_adj, expected.fvalue, expected.aic],
        **close,
    )


#: Each public table: its target, and how pandas must be told to read it.
REAL = {
    "Advertising.csv": ("Sales", {"index_col": 0}),
    "AirQualityUCI.csv": ("C6H6(GT)", {"sep": ";", "decimal": ",", "usecols": range(2, 15)}),
    "Concrete_Data.xls": (None, {}),
    "auto-mpg.data": (
        "c1",
        {
            "sep": r"\s+",
            "names": [f"c{i}" for i in range(1, 10)],
            "usecols": range(8),
            "na_values": "?",
        },
    ),
    "housing.csv": ("median_house_value", {}),
    "student-mat.csv": ("G3", {"sep": ";"}),
    "winequality-red.csv": ("quality", {"sep": ";"}),
}


def real_table(path):
    """(the table, its target). Air quality keeps its -200 for missing."""
    target, how = REAL[path.name]
    if path.suffix == ".xls":
        frame = pd.read_excel(path, engine="calamine")
        frame.columns = [" ".join(name.split()) for name in frame]
        return frame, frame.columns[-1]
    frame = pd.read_csv(path, **how).dropna(how="all")
    return frame.drop(columns="NMHC(GT)", errors="ignore").reset_index(drop=True), target
