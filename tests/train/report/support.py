"""A study's results as the analyst has them, made from rows that the test holds."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from codedfit.datasets import ReadOptions
from codedfit.datasets._formula import (
    Values,
    make_schema,
    parse_formula,
    parse_where,
)
from codedfit.train._commands import Job, RunOptions
from codedfit.train._commands.results import finish_run
from codedfit.train._encoding import EncodeChoices, Moments, SiteEstimate, StudyFacts
from codedfit.train._inference import analyse_moments, own_estimates
from codedfit.train._solvers import FitOptions
from codedfit.train._storage import DataFacts, Placement, PooledFacts, Seconds
from tests.datasets.formula.support import design_matrix

DIRECT = FitOptions(solver="direct")


def clinics(sites=("ash", "elm", "oak"), seed=0):
    """Made-up patients. The first site has only men."""
    rng, rows = np.random.default_rng(seed), 60 * len(sites)
    site = rng.integers(len(sites), size=rows)
    male = (site == 0) | (rng.random(rows) < 0.5)
    age, chol = rng.normal(55, 9, rows).round(), rng.normal(240, 50, rows).round()
    rate = 200 - age - 5 * male + 9 * site + rng.normal(0, 15, rows)
    columns = {"rate": rate, "age": age, "chol": chol, "sex": np.where(male, "male", "female")}
    return pd.DataFrame(columns | {"site": np.array(sites)[site]})


def moments_of(matrix):
    table = np.column_stack([np.ones(len(matrix)), matrix])
    table, size = np.rint(table * 2.0**30).astype(int).astype(object), table.shape[1]
    return Moments.from_sums(table.T @ table, [30] * size, [0] * size, np.zeros(size), bits=24)


def job():
    return Job("trial", ReadOptions(), EncodeChoices(), RunOptions())


def run_model(folder, frame, formula, context, where=None, by_site=()):
    """Write the run folder of one model of the rows study in ``frame``."""
    text = {name: pd.Categorical(frame[name]) for name in frame.select_dtypes(exclude="number")}
    levels = {name: tuple(text[name].categories) if name in text else () for name in frame}
    columns = {
        n: text[n].codes.astype(int) if n in text else frame[n].to_numpy(float) for n in frame
    }
    values = Values(columns, levels, np.arange(len(frame)))
    condition = where and parse_where(where)
    schema = make_schema(parse_formula(formula), levels, condition)
    used, matrix = design_matrix(schema, values, condition and condition.mask(values))

    estimates = {name: [] for name in by_site}
    for site in levels["site"] if by_site else ():
        own = moments_of(matrix[frame.site[used] == site])
        found = own_estimates(own, [schema.features.index(name) for name in by_site])
        for name, pair in zip(by_site, found, strict=True):
            estimates[name].append(SiteEstimate(site, *(pair or (None, None))))
    context = replace(context, site="site", by_site=estimates)
    rows = int(used.sum())
    Path(folder).mkdir(parents=True, exist_ok=True)
    return finish_run(
        job(),
        Path(folder),
        analyse_moments(moments_of(matrix), schema, DIRECT, context=context),
        DIRECT,
        table=DataFacts("trial", schema.target, schema.features, rows, len(frame) - rows, ()),
        coding=PooledFacts(24, True, "The analyst learned the total sums; the owners, nothing."),
        placement=Placement(mpi=False, privacy_faults=[]),
        rounds=0,
        seconds=Seconds(0, 0, 0),
        study=StudyFacts("abcd-efgh", "rows", levels["site"]),
    )
