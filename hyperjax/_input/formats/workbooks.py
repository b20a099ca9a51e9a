"""Excel and OpenDocument workbooks."""

import io
from typing import Any

import numpy as np

from ..._support.arrays import bounds_of
from ..._support.diagnostics import InputError, import_extra, require_memory
from ..._support.messages import option
from ..options import INTEGER, Options
from ..source import MAX_UNPACKED, parsing
from ..table.cells import cells_of
from ..table.frame import spelled
from ..table.text import Sheet


def load_workbook(data: bytes) -> dict[str, Any]:
    """The sheets by their names."""
    calamine = import_extra("python_calamine", "excel", "Reading a workbook")
    with parsing("workbook"):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {name: book.get_sheet_by_name(name) for name in book.sheet_names}


def read_sheet_of(sheets: dict[str, Any], options: Options) -> Sheet:
    """One sheet, which means what its CSV would."""
    chosen: Any = options.sheet
    if chosen not in sheets and INTEGER.fullmatch(str(chosen)) and 0 <= int(chosen) < len(sheets):
        chosen = [*sheets][int(chosen)]
    if chosen not in sheets:
        raise InputError(
            "bad-option", option("sheet", chosen) + f" names no sheet: the workbook has {str([*sheets])[1:-1][:200]}"
        )
    sheet = sheets[chosen]
    require_memory(64 * sheet.height * sheet.width, 4 * MAX_UNPACKED, f"The sheet {chosen!r}", "Save it as CSV.")
    rows = [[spelled(cell).strip() for cell in row] for row in sheet.to_python()]
    lines = [line for line, row in enumerate(rows) if any(row)]
    texts = [cell for line in lines for cell in rows[line]]
    bounds, first = bounds_of([len(rows[line]) for line in lines]), (sheet.start or (0,))[0] + 1
    cells = cells_of(texts, np.arange(len(texts)), bounds, np.array(lines, np.int64) + first, "row")
    return Sheet(cells)
