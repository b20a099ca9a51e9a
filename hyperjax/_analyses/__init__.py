"""Stage 5, analyses: takes records or signals, and gives tables of measures, or the hypergraph of the signals."""

from .correlations import CORRELATIONS, from_correlations
from .groups import tabulate_groups
from .null import shuffle, significance
from .table import entropy_table
from .tabulator import METHODS, NULL_COLUMNS, Request, Row, Table, Tabulator
