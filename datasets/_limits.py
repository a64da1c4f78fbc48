"""The sizes past which a source is refused, and the size of a chunk."""

from ..common import InputError

MIB = 1 << 20

MAX_COLUMNS = 50_000
MAX_LEVELS = 50
MAX_SPELLINGS = 20 * MAX_LEVELS  # of those levels, in any case
MAX_LINE = 4 * MIB
MAX_UNPACKED = 1024 * MIB  # of the formats that are held in memory
MAX_CELLS = 20_000_000  # of a sheet, or a file from Stata, SPSS or SAS
MAX_JSON = 128 * MIB  # of one document, whose objects take ten times as much
MAX_PIPED = 16 * 1024 * MIB
MAX_PARTS = 100_000  # files in a folder
MAX_RATIO = 200  # of a streamed file's size unpacked to its size packed
TEXT_ALLOWANCE = 64 * MIB  # what text may unpack to whatever its ratio
MEMORY_BUDGET = 32 * MIB  # for parsed columns; the rest go to a temporary file

SAVE_STREAMED = "Save it as CSV or Parquet, which can be of any size."


def chunk_rows(columns: int) -> int:
    """The rows of float64 that make about 8 MiB."""
    return max(1, MIB // max(1, columns))


def check_size(size: int, limit: int, source: str, fix: str = SAVE_STREAMED) -> None:
    if size > limit:
        raise InputError(f"{source} holds more than {limit // MIB:,} MiB, the limit. {fix}")


def check_cells(cells: int, source: str, fix: str = SAVE_STREAMED) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{source} spans more than {MAX_CELLS:,} cells, the limit. {fix}")


def check_unpacked(size: int, packed: int, allowance: int, source: str) -> None:
    if size > allowance + MAX_RATIO * packed:
        raise InputError(
            f"{source} unpacks to more than {MAX_RATIO} times its size, the limit. "
            "If it is a real table, save it as plain CSV."
        )


def check_columns(count: int, source: str) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"{source} has {count:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Use fewer columns, with one row for each observation."
        )
