"""The files that users keep: models, run folders, checkpoints and share sets."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .checkpoint import (
        CHECKPOINT as CHECKPOINT,
        Checkpoint as Checkpoint,
        CheckpointWriter as CheckpointWriter,
        IterateOptions as IterateOptions,
    )
    from .model import (
        MODEL as MODEL,
        FittedModel as FittedModel,
        Score as Score,
        Scorer as Scorer,
        read_model as read_model,
    )
    from .output import output_file as output_file, output_folder as output_folder
    from .run_folder import (
        CHECKPOINT_FILE as CHECKPOINT_FILE,
        FILES as FILES,
        FOREST_FILE as FOREST_FILE,
        HISTORY_FILE as HISTORY_FILE,
        INTERVALS_FILE as INTERVALS_FILE,
        MODEL_FILE as MODEL_FILE,
        PATH_FILE as PATH_FILE,
        PLOT_FILE as PLOT_FILE,
        REPORT_FILE as REPORT_FILE,
        SUMMARY_FILE as SUMMARY_FILE,
        TABLE_FILE as TABLE_FILE,
        Curve as Curve,
        dump_history as dump_history,
        dump_table as dump_table,
        extras_in as extras_in,
        read_curve as read_curve,
    )
    from .share_set import (
        MASTER_FILE as MASTER_FILE,
        SHARE_SET as SHARE_SET,
        ShareSet as ShareSet,
        check_destination as check_destination,
        is_share_set as is_share_set,
        write_share_set as write_share_set,
    )
    from .summaries import (
        COMPARISON as COMPARISON,
        SUMMARY as SUMMARY,
        CodeFacts as CodeFacts,
        ComparedRun as ComparedRun,
        Comparison as Comparison,
        DataFacts as DataFacts,
        EncodingSummary as EncodingSummary,
        ModelFacts as ModelFacts,
        Placement as Placement,
        PooledFacts as PooledFacts,
        RunSummary as RunSummary,
        Seconds as Seconds,
    )
else:
    __getattr__ = on_first_use(__name__)
