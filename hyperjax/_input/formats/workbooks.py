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

_BYTES_PER_CELL = 64  # roughly, as a Python object in a list


def load_workbook(data: bytes) -> dict[str, Any]:
    """The sheets by their names."""
    calamine = import_extra("python_calamine", "excel", "Reading a workbook")
    with parsing("workbook"):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {name: book.get_sheet_by_name(name) for name in book.sheet_names}


def read_sheet_of(sheets: dict[str, Any], options: Options) -> Sheet:
    """One sheet, which means what its CSV would."""
    name = _sheet_name(sheets, options.sheet)
    sheet = sheets[name]
    needed_bytes = _BYTES_PER_CELL * sheet.height * sheet.width
    require_memory(needed_bytes, 4 * MAX_UNPACKED, f"The sheet {name!r}", "Save it as CSV.")
    rows = [[spelled(cell).strip() for cell in row] for row in sheet.to_python()]
    filled_rows = [index for index, row in enumerate(rows) if any(row)]
    texts = [cell for index in filled_rows for cell in rows[index]]
    bounds = bounds_of([len(rows[index]) for index in filled_rows])
    blank_rows_above = sheet.start[0] if sheet.start else 0  # which the reader leaves out
    row_numbers = np.array(filled_rows, np.int64) + blank_rows_above + 1
    return Sheet(cells_of(texts, np.arange(len(texts)), bounds, row_numbers, "row"))


def _sheet_name(sheets: dict[str, Any], requested: Any) -> str:
    """The sheet that has this name, or else this position."""
    names = list(sheets)
    if requested in sheets:
        return requested
    if INTEGER.fullmatch(str(requested)) and 0 <= int(requested) < len(names):
        return names[int(requested)]
    cause = option("sheet", requested) + f" names no sheet: the workbook has {str(names)[1:-1][:200]}"
    raise InputError("bad-option", cause)
