"""Which pictures a run gets."""

from .._inference import Analysis
from .._solvers import SOLVERS
from .._storage import FOREST_FILE, INTERVALS_FILE, PATH_FILE, PLOT_FILE
from .intervals import coefficient_plot, forest_plots
from .raster import convergence_png, intervals_png, words_png


def iterated(solver: str, iterations: int) -> bool:
    """A direct solve counts as one iteration, unless an L1 penalty makes it take steps."""
    return SOLVERS[solver].queries or iterations > 1


def draw_pictures(analysis: Analysis, solver: str, label: str) -> dict[str, bytes]:
    """The PNG files, by name."""
    fit, pictures = analysis.fit, {}
    if iterated(solver, fit.iterations):
        pictures[PLOT_FILE] = convergence_png(fit.history, label)
    else:
        text = "This model was solved directly. Nothing iterated, so there is no curve to draw."
        pictures[PLOT_FILE] = words_png(label, text)
    if analysis.inference:
        if plot := coefficient_plot(analysis):
            pictures[INTERVALS_FILE] = intervals_png([plot], label)
        else:
            text = "This model has no coefficient with a meaning of its own to draw."
            pictures[INTERVALS_FILE] = words_png(label, text)
        if forests := forest_plots(analysis):
            pictures[FOREST_FILE] = intervals_png(forests, label)
    if fit.path:
        from .plots import alpha_path, render  # matplotlib, which is slow to import

        pictures[PATH_FILE] = render(alpha_path(fit.path, analysis.schema.features, label))
    return pictures
