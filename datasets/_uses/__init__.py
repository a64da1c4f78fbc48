"""What is made of the columns: a table to train on or to score, named columns, a description."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .choosing import describe as describe
    from .named import named_set as named_set
    from .prediction import scoring_set as scoring_set
    from .training import training_set as training_set
else:
    __getattr__ = on_first_use(__name__)
