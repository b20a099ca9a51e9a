"""Stage 5, analyses: takes records or signals, and gives tables of measures, or the hypergraph of the signals."""

from .correlations import from_correlations
from .table import METHODS, Request, Row, Table, Tabulator, entropy_table
