"""Fitting: run the chosen solver on a coded table, or solve from its moments."""

import time
from dataclasses import replace

import numpy as np

from ...common import SILENT, Floats, InputError, Progress
from .._encoding import WIDE, CodedTable, Conditioning, Moments, check_direct_size, reproducibly
from .active_set import Quadratic
from .conjugate import ConjugateGradients
from .descent import Descent
from .direct import solve_directly
from .gradients import ExactGradients, FloatGradients, Gradients, Gram
from .iteration import FitLog, Record, Solver, State
from .options import FitOptions
from .problem import Problem
from .result import Fit, conclude
from .tuning import choose_alpha
from .verdict import judge_iteration

_ENOUGH_RIDGE = 1e-6  # of the Hessian's diagonal


def fit(
    table: CodedTable, options: FitOptions, log: FitLog | None = None, progress: Progress = SILENT
) -> list[Fit]:
    """A model for each target. A ``log`` serves a table with one."""
    if not options.kind.queries:
        progress.stage("Solving")
        return fit_moments(table.moments, options, progress)
    return [
        _fit_by_products(table, options, target, log or FitLog(), progress)
        for target in range(table.profile.targets)
    ]


def fit_moments(moments: Moments, options: FitOptions, progress: Progress = SILENT) -> list[Fit]:
    """A model for each target, with no further word to any worker."""
    path = None
    if options.alpha == "auto":
        path = choose_alpha(moments, options, progress)
        options = replace(options, alpha=path.best)
    fits = [_solve(moments, options, target) for target in range(moments.profile.targets)]
    if path is None:
        return fits
    return [replace(one, path=path, notices=(*path.notices, *one.notices)) for one in fits]


def _fit_by_products(
    table: CodedTable, options: FitOptions, target: int, log: FitLog, progress: Progress
) -> Fit:
    profile = table.profile
    gram: Gram = table.gram
    problem = Problem(profile, Conditioning.unknown(len(profile.active)), options, target)
    # Decomposing a wide table's sketch is most of the master's work. A ridge bounds the curvature
    # by itself, and if the fit is sound by that bound, then the sketch has nothing to add.
    bounded = len(profile.active) > WIDE and problem.least_curvature(0.0) >= _ENOUGH_RIDGE
    bounded = bounded and options.tol > 0  # which fixes the number of rounds
    if not bounded:
        problem.conditioning = table.sketched()
    gradients: Gradients = (
        ExactGradients(problem, gram) if gram.step_bits else FloatGradients(problem, gram.multiply)
    )
    method = ConjugateGradients if options.kind.conjugate else Descent
    completes = options.may_complete and _has_room(len(profile.active))
    progress.stage("Training", options.max_iter if options.tol == 0 else None)
    log.begin(gradients)
    solver = method(problem, gradients, options)
    result = _judge(solver, solver.run(log, progress, forecast=completes), log)
    if bounded and result.warnings:
        problem.conditioning = table.sketched()
        solver = method(problem, gradients, options)
        result = _judge(solver, solver.run(log, progress, forecast=completes), log)
    # The matrix also shows whether the columns that a lasso uses deserve its warning.
    if not completes or not (result.stalled or (result.warnings and problem.lasso.any())):
        return result

    progress.stage("Solving")
    start, final = time.perf_counter(), _solve(table.moments, options, target)
    last = np.append(final.history[-1, :2], result.history[-1, 2] + time.perf_counter() - start)
    notice = (
        f"gradient descent could not settle this fit in {result.iterations:,} iterations, so it "
        "was completed from the coded XᵀX, which shows the workers no more weights."
    )
    history = np.vstack([result.history, last])
    return replace(final, history=history, solution=None, notices=(notice, *final.notices))


def _has_room(features: int) -> bool:
    try:
        check_direct_size(features)
    except InputError:
        return False
    return True


def _judge(solver: Solver, state: State, log: FitLog, *, final: bool = False) -> Fit:
    problem, fault = solver.problem, judge_iteration(solver, state, final=final)
    point = state.estimate if fault else problem.without_traces(state.estimate)
    misfit = solver.gradients.move(state.position, point).misfit
    return conclude(problem, problem.weights(point), misfit, log.records, fault=fault)


def _solve(moments: Moments, options: FitOptions, target: int) -> Fit:
    start = time.perf_counter()
    problem = Problem(moments.profile, moments.conditioning, options, target)
    if problem.lasso.any():
        return _solve_sparse(problem, moments.gram.floats(), options)
    solution = solve_directly(problem, moments)
    before, after = solution.residuals
    loss = solution.misfit + problem.penalty(solution.point)
    records = [
        Record(float(problem.profile.norms[problem.target] > 0), before, 0.0),
        Record(loss, after, time.perf_counter() - start),
    ]
    rank_lost = len(solution.factors.kept) < problem.conditioning.rank
    result = conclude(problem, solution.weights, solution.misfit, records, rank_lost=rank_lost)
    return replace(result, solution=solution) if options.model == "ols" else result


def _solve_sparse(problem: Problem, gram: Floats, options: FitOptions) -> Fit:
    """Proximal steps on the master, and an active-set method if those will not arrive."""
    gradients = FloatGradients(problem, lambda v: np.add.reduce(gram * v, axis=1))
    solver, log = Descent(problem, gradients, options), FitLog()
    state = solver.run(log, forecast=options.may_complete)
    result = _judge(solver, state, log, final=options.may_complete)
    if options.may_complete and not solver.converged(state):
        with reproducibly():
            point = Quadratic(problem, gram).minimize(state.estimate)
        further = FitLog(solver.jump(state, point), log.records.copy())
        solver.options = replace(options, max_iter=state.iteration + options.max_iter // 20)
        reached = solver.run(further)
        exact = _judge(solver, reached, further, final=True)
        # Among collinear columns, a penalty weaker than the rounding lets that method chase it.
        if exact.sound or not problem.conditioning.dependent.any():
            result, state, log = exact, reached, further
    if not result.warnings:
        return result
    # What matters is how collinear the columns in use are, and here that can be known.
    used = problem.active[(state.estimate != 0) | (problem.lasso == 0)]
    norms = problem.profile.norms[used]
    with reproducibly():
        least = np.linalg.eigvalsh(gram[np.ix_(used, used)] / norms / norms[:, None]).min(initial=1)
    if least > max(problem.conditioning.least, 1e-12):
        problem.conditioning = replace(problem.conditioning, least=least, second=least)
    return _judge(Descent(problem, gradients, options), state, log, final=options.may_complete)
