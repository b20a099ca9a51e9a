"""Excel and OpenDocument workbooks."""

import io

import numpy as np

from ..._data import Records
from ..._support.arrays import bounds_of
from ..._support.diagnostics import import_extra, require_memory, warn
from ..options import INTEGER, Options
from ..source import MAX_UNPACKED, parsing
from ..table.cells import cells_of
from ..table.dialect import Sheet
from ..table.frame import spelled
from .edges import read_cells


def read_workbook(data: bytes, options: Options) -> Records:
    """One sheet, which means what its CSV would."""
    calamine = import_extra("python_calamine", "excel", "Reading a workbook")
    with parsing("workbook"):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    names, chosen = [name for name, sheet in sheets.items() if sheet.height], options.sheet
    if chosen is None:
        chosen = (names or [*sheets])[0]
        if len(names) > 1:
            warn(f"the sheet {chosen!r} is read, and {str(names[1:])[1:-1][:200]} left out; sheet= chooses")
    elif chosen not in sheets and INTEGER.fullmatch(str(chosen)) and 0 <= int(chosen) < len(sheets):
        chosen = [*sheets][int(chosen)]
    if chosen not in sheets:
        raise ValueError(f"sheet={chosen!r} names no sheet: the workbook has {str([*sheets])[1:-1][:200]}")
    sheet = sheets[chosen]
    require_memory(64 * sheet.height * sheet.width, 4 * MAX_UNPACKED, f"The sheet {chosen!r}", "Save it as CSV.")
    rows = [[spelled(cell).strip() for cell in row] for row in sheet.to_python()]
    lines = [line for line, row in enumerate(rows) if any(row)]
    texts = [cell for line in lines for cell in rows[line]]
    bounds, first = bounds_of([len(rows[line]) for line in lines]), (sheet.start or (0,))[0] + 1
    cells = cells_of(texts, np.arange(len(texts)), bounds, np.array(lines, np.int64) + first, "row")
    return read_cells(Sheet(cells, ",", []), options)
