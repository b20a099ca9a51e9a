"""Stage 5, analyses: takes records or signals, and gives tables of measures, or the hypergraph of the signals."""

from .changes import Search, changes, find_changes
from .correlations import CORRELATIONS, from_correlations
from .groups import tabulate_groups
from .null import Significance, shuffle, significance
from .permutations import ChangeTest, change_test, checked_dealing
from .rows import METHODS, NORMALIZED_COLUMNS, NULL_COLUMNS, Request, Row, Table, as_arrays, checked_sizes
from .table import entropy_table
from .tabulator import Tabulator
