"""Stage 2, input: takes files and other libraries' objects, and gives records. It writes files too.

``infer`` makes a ``Schema``, and is the only place that chooses a value for an option. ``parse`` follows the schema by
fixed rules, with ``formats`` and ``table``.
"""

from .._data import CONVERTERS
from .formats import FORMATS
from .formats.collections import data_set_of
from .formats.delta import keeps_old_files
from .formats.parquet import is_parquet_name, parquet_files, save_stream
from .frames import arrow_stream, is_dask_frame
from .infer import paths_of
from .infer.formats import decoded
from .infer.signals import read_signals
from .names import label_file_of, read_names
from .options import CHOICES, OPTION_NAMES, Options
from .partitions import partition_records, whole_partitions
from .parts import PART_ROWS, Part, holds_groups, split_by_groups
from .pyg import is_pyg_batch, pyg_parts
from .read import Reading, convert, inspect, inspect_source, read, read_records, screened
from .schema import Schema, described, doubts_of
from .source import NOT_DATA, load
from .write import as_spreadsheet_text, replacing, write

CONVERTERS.append(convert)
