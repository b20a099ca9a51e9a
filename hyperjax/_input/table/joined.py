"""One table from those of several files."""

from datetime import datetime, timedelta, timezone

import numpy as np

from ..._data import common_spelling, utc_offset
from ..._support.arrays import Array
from ..._support.diagnostics import InputError
from .frame import Frame, TypedColumn
from .layout import InputTable
from .records import width_of


def joined(tables: dict[str, InputTable]) -> InputTable:
    """The rows of each file in turn. Columns go by name, or by position where there is no header."""
    names = _shared_header(tables)
    width = len(names) if names else max(width_of(table.body) for table in tables.values())
    height = sum(len(table.body) for table in tables.values())

    def fetch(position: int) -> TypedColumn:
        return _joined_column([(table, _position_in(table, names, position)) for table in tables.values()])

    return InputTable(names, Frame(fetch, width, range(height)))


def _shared_header(tables: dict[str, InputTable]) -> list[str] | None:
    """The first file's header. Each other file must have the same names, in any order."""
    headers = {file: table.names and table.header() for file, table in tables.items()}
    first_file, first_header = next(iter(headers.items()))
    for file, header in headers.items():
        if sorted(header or ()) != sorted(first_header or ()):
            cause = f"{first_file} has the header {first_header}, but {file} has {header}, so they are not one table"
            raise InputError("columns", cause, "{header} says whether they have one")
    return first_header


def _position_in(table: InputTable, names: list[str] | None, position: int) -> int:
    """Where one file has the column that the joined table, whose header is ``names``, has at ``position``."""
    position_in_file = position
    if names and table.header() != names:
        position_in_file = table.header().index(names[position])
    if table.body.holds_lists(position_in_file):
        raise InputError("columns", f"column {position} holds lists; save all the files as Parquet")
    return position_in_file


def _joined_column(columns: list[tuple[InputTable, int]]) -> TypedColumn:
    """If some file gives the column a type, then cells of one value are one, and have the first file's spelling."""
    key_of = common_spelling if any(_has_type(*column) for column in columns) else str
    code_of_key = {"": -1}
    spellings: list[str] = []
    codes_by_file = []
    for table, position in columns:
        texts, codes = _texts(table, position)
        keys = list(map(key_of, texts))
        for key, text in zip(keys, texts, strict=True):
            if key not in code_of_key:
                code_of_key[key] = len(spellings)
                spellings.append(text)
        joined_codes = np.array([code_of_key[key] for key in keys], np.int64)
        codes_by_file.append(joined_codes[codes])
    counts_periods = any(_counts_periods(*column) for column in columns)
    return TypedColumn(np.array(spellings, object), codes=np.concatenate(codes_by_file), counts_periods=counts_periods)


def _counts_periods(table: InputTable, position: int) -> bool:
    return isinstance(table.body, Frame) and table.body.typed(position).counts_periods


def _has_type(table: InputTable, position: int) -> bool:
    """Whether a column is one of a workbook, or holds numbers or dates in Parquet."""
    is_text_file = table.comments is not None
    if is_text_file:
        return False
    return not isinstance(table.body, Frame) or table.body.typed(position).codes is None


def _texts(table: InputTable, position: int) -> tuple[list[str], Array]:
    """The distinct cells, and each row's code. Dates that have a time zone show it."""
    if isinstance(table.body, Frame):
        column = table.body.typed(position)
        if (offset := utc_offset(column.values)) is not None:
            return _zoned_texts(column, offset)
    texts, _, codes = table.body.column(position).factorise(limit=None)
    return texts, codes


def _zoned_texts(column: TypedColumn, offset: timedelta) -> tuple[list[str], Array]:
    """The same for dates in UTC, which are spelled in local time with its offset."""
    local_times = column._replace(values=column.values + np.timedelta64(offset))
    texts, codes = local_times.texts()
    zone = datetime.now(timezone(offset)).strftime("%z")
    return ["" if text in ("", "NaT") else text + zone for text in texts], codes
