"""Studies beside the plaintext script. Every party is on this machine."""

import contextlib
import io
import math
import shutil
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from codedfit.common import format_size
from codedfit.study import Study

from .commands import FORMULA_SCRIPT, SCRIPT, check_coefficients, check_errors, script
from .findings import Cost, Finding, Row, Table, duration, markdown
from .workbench import CODEDFIT, SPU, Bench, home, output, program, run, run_together

_OWNERS = "bank", "insurer"
# Each model's formula and condition.
_MODELS = {
    "base": ("y ~ x0 + x1 + x2 + x3", ""),
    "full": ("y ~ " + " + ".join(f"x{j}" for j in range(14)), ""),
    "crossed": ("y ~ x0*x1 + x2 + x4 + x5 + x6", ""),
    "subgroup": ("y ~ x0 + x1 + x3 + x7 + x8", "x2 > 0"),
    "second": ("x13 ~ x0 + x1 + x9 + x10 + x11 + x12", ""),
}


def new_study(owners: Sequence[str], helpers: Sequence[str] = (), **terms: Any) -> str:
    """A study in new homes, so that none is a second study. Returns its fingerprint."""
    for folder in ("study", "homes"):
        shutil.rmtree(folder, ignore_errors=True)
    cards = {name: Study.key(name, home=home(name)) for name in ("analyst", *owners, *helpers)}
    study = Study.create(
        "study",
        owners=[cards[name] for name in owners],
        helpers=[cards[name] for name in helpers],
        home=home("analyst"),
        **terms,
    )
    return str(study.fingerprint)


def join(site: str, file: str, accept: str) -> Cost:
    """A site's one command."""
    return run(CODEDFIT, "study", "join", "study", file, "--accept", accept, party=site)


def first_join(file: str, **terms: Any) -> Cost:
    """That of the first of two sites in a new rows study."""
    return join("site", file, new_study(["site", "other"], split="rows", **terms))


def train() -> Cost:
    """The analyst's command."""
    shutil.rmtree("run", ignore_errors=True)
    return run(CODEDFIT, "train", "study", "--out", "run", party="analyst")


def finish(file: str) -> Cost:
    """The analyst's ``train``, after the second site has joined."""
    join("other", file, str(Study("study", home=home("analyst")).fingerprint))
    return train()


def long_study(bench: Bench) -> Iterator[Row]:
    """A site's ``join``, as its rows grow fourfold."""
    for size, most in (250_000, math.inf), (1_000_000, 0.7):
        rows, features = bench.size(size, 100)
        file, like = bench.table(rows, features), bench.table(500, features)
        ours, plain = bench.contest(
            partial(first_join, file, target="y", like=like), partial(script, file)
        )
        what = f"A site's `join`, {rows:,} × {features}"
        yield Row(what, SCRIPT, ours, plain, most, headline=size == 1_000_000)


def wide_study(bench: Bench) -> Iterator[Row]:
    """Two sites with a thousand features, and their analyst."""
    rows, features = bench.size(6_000, 1_000)
    file, like = bench.table(rows, features), bench.table(50, features)
    site, analyst, plain = bench.contest(
        partial(first_join, file, target="y", like=like),
        partial(finish, file),
        partial(script, file),
    )
    check_coefficients()  # each site has the same rows, so the fit is theirs
    yield Row(f"A site's `join`, {rows:,} × {features:,}", SCRIPT, site, plain, 1)
    yield Row(
        f"The analyst's `train`, 2 sites of {rows:,} × {features:,}", SCRIPT, analyst, plain, 1.5
    )


def planned_study(bench: Bench) -> Iterator[Row]:
    """A site's ``join`` with a plan of five models, as its rows grow fourfold."""
    lines = ["[columns]", *(f"x{j} = {{ range = [-20, 20] }}" for j in range(14)), "y = {}"]
    lines.append("[models]")
    texts = []
    for name, (formula, where) in _MODELS.items():
        condition = where and f', where = "{where}"'
        lines.append(f'{name} = {{ formula = "{formula}"{condition} }}')
        texts.append(formula + (where and f" where {where}"))
    Path("plan.toml").write_text("\n".join(lines))

    for size, most in (250_000, math.inf), (1_000_000, 0.5):
        rows, features = bench.size(size, 100)
        file, is_long = bench.table(rows, features), size == 1_000_000
        ways = ["--formulas", "--usecols"] if is_long else ["--formulas"]
        ours, plain, *choosy = bench.contest(
            partial(first_join, file, plan="plan.toml"),
            *(partial(script, way, file, *texts) for way in ways),
        )
        if not is_long:
            finish(file)
            check_errors(*(f"run/{name}" for name in _MODELS))
        what = f"A site's `join`, five models on 15 columns of {rows:,} × {features}"
        yield Row(what, FORMULA_SCRIPT, ours, plain, most, headline=is_long)
        for cost in choosy:
            yield Row(what, f"{FORMULA_SCRIPT}, reading only those columns", ours, cost)


def many_sites(bench: Bench) -> Iterator[Row]:
    """The analyst's ``train`` on a hundred sites' answers."""
    sites, file = [f"site-{k}" for k in range(5 if bench.trial else 100)], bench.table(500, 100)
    accept = new_study(sites, split="rows", target="y", like=file)
    with contextlib.redirect_stdout(io.StringIO()):
        for site in sites:
            Study("study", home=home(site)).join(file, accept=accept)
    script(file)
    (analyst,) = bench.contest(train)
    check_coefficients()
    (plain,) = bench.contest(partial(script, bench.table(500 * len(sites), 100)))
    yield Row(f"The analyst's `train`, {len(sites)} sites of 500 × 100", SCRIPT, analyst, plain)


def _columns_study(bench: Bench, rows: int, features: int, parties: int) -> dict[str, Cost]:
    """Each party's ``join --wait``, and the "whole" from their start to the end of ``train``."""
    helpers = [f"helper-{k}" for k in range(parties - 3)]
    like = {owner: bench.table(100, features, k) for k, owner in enumerate(_OWNERS)}
    accept = new_study(_OWNERS, helpers, split="columns", target="y", id="id", like=like)
    words = [CODEDFIT, "study", "join", "study", "--wait", "--accept", accept]
    commands = {owner: [*words, bench.table(rows, features, k)] for k, owner in enumerate(_OWNERS)}
    start = time.perf_counter()
    costs = run_together(commands | dict.fromkeys([*helpers, "analyst"], words))
    train()
    whole = Cost(time.perf_counter() - start, memory=max(cost.memory for cost in costs.values()))
    check_coefficients()
    return costs | {"whole": whole}


def columns_study(bench: Bench) -> Iterator[Finding]:
    """The whole study at two sizes, and each party's part from 3 to 10 parties at the smaller."""
    for size, counts in (100_000, (3, 4, 6, 10)), (1_000_000, (3,)):
        rows, features = bench.size(size, 100)
        plain, lines = script(*(bench.table(rows, features, k) for k in range(2))), []
        for parties in counts:
            costs = _columns_study(bench, rows, features, parties)
            if parties == 3:
                what = f"A whole columns study of two owners, {rows:,} × {features}"
                yield Row(
                    what,
                    f"{SCRIPT}, with a merge",
                    costs["whole"],
                    plain,
                    headline=len(counts) == 1,
                )
            seconds = costs["whole"].wall, costs["bank"].cpu, costs["analyst"].cpu
            sizes = map(_traffic, ["*.bank.*.sealed", "*.analyst.sealed", "*"])
            lines.append([parties, *map(duration, seconds), *sizes])
        if len(counts) > 1:
            headings = [f"Parties, {rows:,} rows", "The whole study", "An owner's CPU time"]
            headings += ["The analyst's", "An owner sends", "The analyst receives", "The folder"]
            yield Table("study_parties", markdown(headings, lines))
    shutil.rmtree("study")  # it is the largest thing on the disk


def columns_gram(bench: Bench) -> Iterator[Table]:
    """The Gram matrix of two owners' columns among three parties, here and in SecretFlow SPU."""
    rows, features = bench.size(20_000, 100)  # SPU takes up to 65 kB of memory a row

    def cells(words: list[object]) -> list[str]:
        wall, cpu, error = map(float, output(*words, rows, features + 1).split()[-3:])
        return [duration(wall), duration(cpu), f"{error:.0e}"]

    peer = ["not installed", "-", "-"]
    if (SPU / "installed").exists():
        peer = cells(program("spu_gram", SPU / "bin/python"))
    lines = [
        ["codedfit, one party after another", *cells(program("study_gram"))],
        ["SecretFlow SPU's simulator, ABY3, FM64", *peer],
    ]
    headings = [f"The Gram step, {rows:,} × {features}", "Time", "CPU time", "Error a row"]
    yield Table("study_gram", markdown(headings, lines))


def _traffic(pattern: str) -> str:
    return format_size(sum(path.stat().st_size for path in Path("study").glob(pattern)))
