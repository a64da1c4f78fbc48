"""Formulas in R's notation, and the columns that they make. Start at formula.py and matrix.py.

The vocabulary is closed, and no part of a text is ever run as Python.
"""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .arithmetic import Arithmetic as Arithmetic, parse_arithmetic as parse_arithmetic
    from .binding import (
        all_levels as all_levels,
        bind as bind,
        is_text as is_text,
        make_schema as make_schema,
        reformulate as reformulate,
    )
    from .formula import Formula as Formula, parse_formula as parse_formula
    from .matrix import (
        check_domain as check_domain,
        complete_rows as complete_rows,
        level_codes as level_codes,
        make_columns as make_columns,
    )
    from .recoding import express as express
    from .values import Known as Known, Values as Values, as_number as as_number
    from .where import Where as Where, parse_where as parse_where
else:
    __getattr__ = on_first_use(__name__)
