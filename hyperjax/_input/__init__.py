"""Stage 2, input: takes files and other libraries' objects, and gives records. It writes files too."""

from .._data import CONVERTERS
from .formats.simplices import data_set_of
from .objects import records_from_library
from .options import Options
from .read import FORMATS, read, read_records
from .signals import read_signals
from .source import as_text, load
from .write import as_spreadsheet_text, replacing, write

# The data stage cannot import this one, so it is told here how to take foreign objects.
CONVERTERS.append(records_from_library)
