"""Stage 2, input: takes files and other libraries' objects, and gives records. It writes files too."""

from .._data import CONVERTERS
from .formats import FORMATS
from .formats.parquet import parquet_files
from .formats.simplices import data_set_of
from .objects import convert
from .options import Options
from .parts import PART_ROWS, Part, is_batch_file, split_by_groups
from .read import read, read_records
from .signals import read_signals
from .source import NOT_DATA, as_text, load
from .table.matrix import ROWS
from .write import as_spreadsheet_text, replacing, write

# The data stage cannot import this one, so it is told here how to take foreign objects.
CONVERTERS.append(convert)
