"""Stage 5, analyses: takes records or signals, and gives tables of measures, or the hypergraph of the signals.

Only what a table of entropies needs is exported here. Tests of change, signals and removals are imported from their own
modules, so that a process which only computes an entropy does not wait for them.
"""

from .degrees import degree_entropy
from .groups import tabulate_groups
from .null import Significance, shuffle, significance
from .rows import (
    METHODS,
    NORMALIZED_COLUMNS,
    NULL_COLUMNS,
    EntropyTable,
    Row,
    TableRequest,
    as_arrays,
    checked_sizes,
    columns_of,
    edge_sizes_up_to,
)
from .table import entropy_table
from .tabulator import Tabulator
