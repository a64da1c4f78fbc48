"""A fit, with all that its sums tell of it."""

from dataclasses import dataclass, field, replace

from ...common import SILENT, InputError, Progress
from ...datasets import Schema
from .._encoding import Moments, StudyContext
from .._solvers import Fit, FitOptions, fit_moments
from .descriptives import Descriptive, describe, with_sites
from .joint_tests import Estimates, joint_tests
from .least_squares import regression_table, residual_variance
from .meta_analysis import MetaAnalysis, meta_analyse
from .random_intercept import fit_random_intercept
from .table import Inference, MixedInference, RandomIntercept


@dataclass(frozen=True)
class Analysis:
    """``fit`` has a coefficient for each of the schema's features, and none for a random group."""

    fit: Fit
    schema: Schema
    inference: Inference | None
    descriptives: list[Descriptive] | None
    context: StudyContext = field(default_factory=StudyContext)
    #: By level of the random group, what is added to the prediction.
    intercepts: dict[str, float] = field(default_factory=dict)
    by_site: dict[str, MetaAnalysis] = field(default_factory=dict)

    @property
    def random(self) -> RandomIntercept | None:
        return self.inference.random if isinstance(self.inference, MixedInference) else None


def analyse(fit: Fit, schema: Schema) -> Analysis:
    """Of a fit by any solver, for a model without a random intercept."""
    table = regression_table(fit, schema.features)
    if table and fit.solution:
        df = table.df_residual
        estimates = Estimates(fit.solution, residual_variance(fit.solution), lambda _: df)
        table = replace(table, tests=joint_tests(estimates, schema, table.terms))
    return Analysis(fit, schema, table, describe(fit.profile, schema))


def analyse_moments(
    moments: Moments,
    schema: Schema,
    options: FitOptions,
    progress: Progress = SILENT,
    context: StudyContext | None = None,
) -> Analysis:
    """Fit the schema's model directly, from the moments of its encoded columns and its target."""
    if schema.group is None:
        analysis = analyse(fit_moments(moments, options, progress)[0], schema)
    elif options.model != "ols":
        raise InputError(
            f"a random intercept cannot go with the penalty of --model {options.model}. Leave out "
            "one or the other."
        )
    else:
        target = len(schema.features) + len(schema.group.levels)
        (plain,) = fit_moments(moments.select(range(len(schema.features)), target), options)
        fit, table, intercepts = fit_random_intercept(moments, schema, plain)
        descriptives = describe(fit.profile, schema)
        analysis = Analysis(fit, schema, table, descriptives, intercepts=intercepts)
    if context is None:
        return analysis
    entries = analysis.descriptives
    if entries and context.site:
        entries = with_sites(entries, moments, schema, context.site)
    by_site = {name: meta_analyse(sites) for name, sites in context.by_site.items()}
    return replace(analysis, descriptives=entries, context=context, by_site=by_site)
