"""Excel workbooks, read through calamine and held in memory."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...common import InputError, quote, quoted
from .._file import SourceFile
from .._grid import Grid, make_grid, shown
from .._limits import check_cells
from .._names import fold, suggestion
from .._sniffing import SAMPLE_ROWS, Hints, Row, arrange, laid_out_grid
from .typed import python_batches
from .workbook_size import FAR_CELLS, check_workbook


def read_workbook(file: SourceFile, kind: str, wanted: str | None, hints: Hints) -> Grid:
    check_workbook(file, kind)
    # From an open file, calamine goes by the content rather than the extension.
    with file.open() as data, CalamineWorkbook.from_filelike(data) as book:
        sheet, notices = _choose_sheet(book, file, wanted)
    source = f"{file} (sheet {quote(sheet.name)})"
    check_cells(sheet.total_height * sheet.width, source, FAR_CELLS)

    def rows(start: int, stop: int | None) -> Iterator[tuple[int, Sequence[object]]]:
        return itertools.islice(enumerate(_rows(sheet), 1), start - 1, stop)

    top = rows(1, SAMPLE_ROWS + (hints.header or 0))
    sample = [Row(line, list(map(shown, cells)), hints.markers) for line, cells in top]
    sample = [row for row in sample if row.filled]
    if not sample:
        raise InputError(f"{source} is empty at the top. Choose another sheet with --sheet.")
    table = arrange(sample, hints, "row")
    if table.problem:
        raise InputError(f"{source}: {table.problem}")
    batches = list(python_batches(rows(table.start, hints.last_line), table.width))
    grid = make_grid(source, table.header or table.width, lambda _: iter(batches), notices)
    return laid_out_grid(replace(grid, is_parsed=True), table, hints)


def _choose_sheet(
    book: CalamineWorkbook, file: SourceFile, wanted: str | None
) -> tuple[CalamineSheet, list[str]]:
    """The sheet asked for, or the first visible one that has room for a table."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is not None:
        keys = {str(i + 1): name for i, name in enumerate(names)} | {fold(n): n for n in names}
        if fold(wanted) not in keys:
            raise InputError(
                f"--sheet: {file} has no sheet {quote(wanted)}. "
                + suggestion(wanted, names, "sheets")
            )
        return book.get_sheet_by_name(keys[fold(wanted)]), []
    is_table = {}
    for sheet in sheets:
        cells = book.get_sheet_by_name(sheet.name)
        if sheet.visible == SheetVisibleEnum.Visible and cells.height:
            is_table[sheet.name] = cells.height > 1 and cells.width > 1
    if not is_table:
        raise InputError(
            f"{file} has only empty or hidden sheets. Check that it is the right file."
        )
    chosen = max(is_table, key=is_table.__getitem__)
    others = [name for name in is_table if name != chosen]
    notice = f"Read sheet {quote(chosen)}, not {quoted(others)}. Choose another with --sheet."
    return book.get_sheet_by_name(chosen), [notice] if others else []


def _rows(sheet: CalamineSheet) -> Iterator[Sequence[object]]:
    """Rows from the sheet's first, without the empty columns to the left of the table.

    A cell that is merged down a column gives its value to each of its rows.
    """
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and sheet.start and 0 <= left - sheet.start[1] < sheet.width:
            merged.setdefault(top, []).append((left - sheet.start[1], bottom))
    running: list[tuple[int, int, object]] = []
    for i, cells in enumerate(sheet.iter_rows() if sheet.height else ()):
        row: list[object] = list(cells[-sheet.width :])
        running = [merge for merge in running if merge[1] >= i]
        for column, _, value in running:
            row[column] = value
        running += [(column, bottom, row[column]) for column, bottom in merged.get(i, ())]
        yield row
