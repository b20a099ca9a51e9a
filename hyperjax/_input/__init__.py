"""Stage 2, input: takes files and other libraries' objects, and gives records. It writes files too.

``infer`` makes a ``Schema``, and is the only place that guesses. ``parse`` follows it, with ``formats`` and ``table``.
"""

from .._data import CONVERTERS
from .formats import FORMATS
from .formats.collections import data_set_of
from .formats.parquet import parquet_files
from .infer.formats import decoded
from .infer.signals import read_signals
from .libraries import is_pyg_batch
from .names import label_file_of, read_names
from .options import CHOICES, OPTION_NAMES, Options
from .parts import PART_ROWS, Part, holds_groups, split_by_groups
from .read import Reading, convert, inspect, inspect_source, read, read_records, screened
from .schema import Schema, described, doubts_of
from .source import NOT_DATA, load
from .write import as_spreadsheet_text, replacing, write

CONVERTERS.append(convert)
