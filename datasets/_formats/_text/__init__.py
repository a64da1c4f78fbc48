"""The formats that are text, in any encoding and packed or not."""

from typing import TYPE_CHECKING

from ....common import on_first_use

if TYPE_CHECKING:
    from .arff import read_arff as read_arff
    from .delimited import read_delimited as read_delimited
    from .libsvm import read_libsvm as read_libsvm
    from .lines import Text as Text, unpacked as unpacked
    from .records import read_json as read_json
else:
    __getattr__ = on_first_use(__name__)
