"""A training run on a table that nobody holds."""

import time
from pathlib import Path

from ...common import InputError
from .._encoding import PooledData
from .._inference import analyse_moments
from .._solvers import FitOptions
from .._storage import (
    CHECKPOINT_FILE,
    FILES,
    DataFacts,
    Placement,
    PooledFacts,
    RunSummary,
    Seconds,
    output_folder,
)
from .job import Job, RunOptions
from .results import find_checkpoint, finish_run
from .selection import select_columns


def run_on_pooled(
    job: Job, pooled: PooledData, options: FitOptions, out: Path | None = None
) -> RunSummary:
    """Solve directly, write the run folder, and return its summary."""
    if options.kind.queries:
        raise InputError(
            f"{job.source} has no workers to query, so it is solved directly. Leave out --solver."
        )
    if job.running != RunOptions():
        raise InputError(
            f"{job.source} has no workers. Leave out --workers, --worker-cache and --timeout."
        )
    moments = pooled.select_intercept(job.choices, job.source)
    chosen = select_columns(pooled.schema, job.reading, job.source)
    with output_folder(out, job.source, FILES) as folder:
        find_checkpoint(job, folder / CHECKPOINT_FILE, resume=False)
        job.tell(*pooled.notices, *chosen.notices(pooled.rows_dropped))
        start = time.perf_counter()
        job.progress.stage("Solving")
        moments = moments.select(chosen.features, chosen.target)
        analysis = analyse_moments(moments, chosen.schema, options, job.progress)
        profile, schema = moments.profile, chosen.schema
        table = DataFacts(
            job.source,
            schema.target,
            schema.features,
            profile.rows,
            pooled.rows_dropped,
            chosen.left_out,
        )
        return finish_run(
            job,
            folder,
            analysis,
            options,
            table=table,
            coding=PooledFacts(profile.bits, profile.intercept, pooled.privacy),
            placement=Placement(mpi=False, privacy_faults=[]),
            rounds=0,
            seconds=Seconds(0.0, 0.0, time.perf_counter() - start),
            study=pooled.study,
        ).summary
