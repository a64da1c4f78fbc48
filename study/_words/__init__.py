"""What a party is told before it consents. Start at consent.py."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .changes import differences as differences
    from .consent import study_in_a_line as study_in_a_line, terms_in_words as terms_in_words
    from .own_rows import rows_in_words as rows_in_words
    from .wording import (
        LINE as LINE,
        Paragraph as Paragraph,
        Quoted as Quoted,
        as_text as as_text,
        confirmation as confirmation,
        under as under,
    )
else:
    __getattr__ = on_first_use(__name__)
