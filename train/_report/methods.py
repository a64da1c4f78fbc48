"""A paragraph of methods, which says only what these models did."""

import math
from collections.abc import Sequence

from ...common import counted, listing
from .._solvers import SOLVERS
from .._storage import RunSummary
from .reported import Reported

_PENALIZED = {"ridge": "ridge regression", "lasso": "the lasso", "elastic-net": "the elastic net"}


def methods(models: Sequence[Reported]) -> str:
    """Each sentence stands once, however many models it holds for."""
    summaries = [model.summary for model in models]
    sentences = [_computation(summaries), *map(_estimator, models)]
    for summary in summaries:
        if summary.random:
            sentences.append(
                f"A random intercept for {summary.random.group} was fitted by restricted maximum "
                "likelihood (REML), with Satterthwaite's degrees of freedom for its model's tests."
            )
    origin = [summary for summary in summaries if not summary.coding.fit_intercept]
    if origin:
        which = "The model had" if len(summaries) == 1 else f"{len(origin)} of the models had"
        sentences.append(f"{which} no intercept.")
    sentences += _missing_values(models)
    terms = [term for model in models for term in model.analysis.schema.terms]
    if any(term.baseline is not None for term in terms):
        sentences.append("Each level of a categorical variable was compared with a baseline level.")
    if any(variable.knots for term in terms for variable in term.variables):
        sentences.append(
            "Splines are natural cubic splines with the knots that the formula states."
        )
    tables = [summary.inference for summary in summaries if summary.inference]
    if tables:
        sentences.append(
            "The 95% confidence intervals and two-sided p-values come from the t distribution, "
            "with model-based standard errors and no adjustment for multiple testing."
        )
    if any(table.further_tests() for table in tables):
        sentences.append("Whole terms were tested by type II F tests.")
    if any(summary.by_site for summary in summaries):
        sentences.append(
            "For the site-by-site estimates each site fitted the model to its own rows, and these "
            "were combined by random-effects meta-analysis, with the variance between sites (τ²) "
            "by REML and the Knapp–Hartung interval."
        )
    return " ".join(dict.fromkeys(filter(None, sentences)))


def _missing_values(models: Sequence[Reported]) -> list[str]:
    inputs = [column for model in models for column in model.analysis.schema.inputs]
    sentences = []
    if any(column.fill is not None for column in inputs):
        sentences.append(
            "A missing number was replaced by its column's mean, except in the target."
        )
    elif any(model.summary.table.rows_dropped for model in models):
        sentences.append(
            "Nothing was imputed: a row that lacked a value was left out of the model."
        )
    if kept := [column.name for column in inputs if "" in column.levels]:
        names = listing(list(dict.fromkeys(kept)))
        sentences.append(f"A missing value of {names} counted as a level of its own.")
    return sentences


def owners(summaries: Sequence[RunSummary]) -> list[str]:
    """Those that any of a study's models has."""
    return list(dict.fromkeys(name for one in summaries if one.study for name in one.study.owners))


def _computation(summaries: Sequence[RunSummary]) -> str:
    summary = summaries[0]
    digits = round(summary.coding.bits * math.log10(2))
    rounded = f"each variable was first rounded to about {digits} digits of its spread"
    if summary.study is None:
        return f"The analysis was done with codedfit, for which {rounded}."
    held = "rows" if summary.study.split == "rows" else "columns of the same matched rows"
    return (
        f"The data stayed with its {counted(len(owners(summaries)), 'owner')}, who held different "
        f"{held}. They used codedfit to compute the sums of squares and products of the pooled "
        f"data without pooling it. The estimates are therefore those of a pooled analysis in which "
        f"{rounded}."
    )


def _estimator(model: Reported) -> str | None:
    method = model.summary.method
    solver = f", using {SOLVERS[method.solver].title}" if SOLVERS[method.solver].queries else ""
    if model.summary.random:
        return None
    if method.model == "ols":
        return f"Linear regression was fitted by ordinary least squares{solver}."
    settings = f"α = {method.alpha:g}"
    if model.analysis.fit.path:
        settings += ", chosen by generalized cross-validation"
    if method.l1_ratio is not None:
        settings += f"; L1 ratio {method.l1_ratio:g}"
    return (
        f"Coefficients were estimated by {_PENALIZED[method.model]} ({settings}){solver}, with the "
        "penalty on the variables in their own units."
    )
