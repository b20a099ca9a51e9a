"""Stage 5, analyses: takes records or signals, and gives tables of measures, or the hypergraph of the signals."""

from .correlations import from_correlations
from .groups import tabulate_groups
from .table import entropy_table
from .tabulator import METHODS, Request, Row, Table, Tabulator
