"""What every other package borrows: errors, array types, files, documents and text. Not public."""

from typing import TYPE_CHECKING

from ._lazy import on_first_use as on_first_use

if TYPE_CHECKING:
    from ._arrays import (
        Bytes as Bytes,
        Floats as Floats,
        Indices as Indices,
        Integers as Integers,
        Mask as Mask,
        Primes as Primes,
        Residues as Residues,
    )
    from ._documents import (
        Format as Format,
        Section as Section,
        as_plain as as_plain,
        digest as digest,
        finite as finite,
        from_plain as from_plain,
    )
    from ._errors import InputError as InputError, OptionError as OptionError, Setting as Setting
    from ._files import (
        Draft as Draft,
        allow_open_files as allow_open_files,
        move as move,
        sync_folder as sync_folder,
        write_files as write_files,
    )
    from ._held import (
        Unreadable as Unreadable,
        is_present as is_present,
        list_folder as list_folder,
        open_file as open_file,
        patiently as patiently,
        read_file as read_file,
        try_reading as try_reading,
    )
    from ._lazy import on_first_use as on_first_use
    from ._memory import check_master_memory as check_master_memory, free_memory as free_memory
    from ._places import is_same as is_same, is_within as is_within
    from ._progress import SILENT as SILENT, Progress as Progress, how_far as how_far
    from ._settings import (
        check_choice as check_choice,
        check_count as check_count,
        check_number as check_number,
    )
    from ._spelling import (
        as_flag as as_flag,
        python_names as python_names,
        with_python_names as with_python_names,
    )
    from ._text import (
        as_typed as as_typed,
        counted as counted,
        format_size as format_size,
        listing as listing,
        plural as plural,
        printable as printable,
        quote as quote,
        quoted as quoted,
    )
else:
    __getattr__ = on_first_use(__name__)
