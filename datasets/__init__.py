"""Users' tables and the built-in sets, as chunks of float64. Nothing here is public."""

from typing import TYPE_CHECKING

from ..common import on_first_use

if TYPE_CHECKING:
    from ._dataset import (
        Block as Block,
        Chunk as Chunk,
        Dataset as Dataset,
        Described as Described,
        Description as Description,
        Found as Found,
        NamedColumns as NamedColumns,
        Scoring as Scoring,
        Stray as Stray,
        Table as Table,
        Wanted as Wanted,
    )
    from ._design import (
        Design as Design,
        Feature as Feature,
        Part as Part,
        Term as Term,
        Variable as Variable,
        spelled as spelled,
    )
    from ._designed import (
        keep_baseline as keep_baseline,
        open_design as open_design,
        open_for_design as open_for_design,
    )
    from ._doubts import Doubt as Doubt, find_doubts as find_doubts
    from ._formula import (
        Arithmetic as Arithmetic,
        Formula as Formula,
        Values as Values,
        Where as Where,
        as_number as as_number,
        complete_rows as complete_rows,
        express as express,
        level_codes as level_codes,
        make_columns as make_columns,
        make_schema as make_schema,
        parse_arithmetic as parse_arithmetic,
        parse_formula as parse_formula,
        parse_where as parse_where,
        reformulate as reformulate,
    )
    from ._levels import (
        is_yes_no as is_yes_no,
        merge_levels as merge_levels,
    )
    from ._names import (
        clean as clean,
        find_columns as find_columns,
        find_target as find_target,
        find_unkept as find_unkept,
        fold as fold,
        unit_key as unit_key,
    )
    from ._open import (
        column_names as column_names,
        describe_table as describe_table,
        open_columns as open_columns,
        open_dataset as open_dataset,
        open_for_prediction as open_for_prediction,
    )
    from ._options import ReadOptions as ReadOptions, Source as Source
    from ._schema import (
        MISSING_LEVEL as MISSING_LEVEL,
        Input as Input,
        NumberInput as NumberInput,
        Schema as Schema,
        TextInput as TextInput,
        level_name as level_name,
    )
else:
    __getattr__ = on_first_use(__name__)
