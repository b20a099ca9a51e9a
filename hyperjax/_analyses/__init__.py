"""Stage 5, analyses: takes records or signals, and gives tables of measures, or the hypergraph of the signals."""

from .changes import LEVEL, ChangeSearch, WindowPair, changes, find_changes, seconds_to_test, window_pairs
from .comparisons import STATISTICS
from .correlations import from_correlations
from .degrees import degree_entropy
from .groups import tabulate_groups
from .null import Significance, shuffle, significance
from .permutations import ChangeTest, change_test, checked_design
from .pool import Pooling
from .ranking import leaders
from .recordings import audit_orientation
from .removal import REMOVAL_TIE, RemovalEffects, removal_effects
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
from .screening import CORRELATIONS
from .signal_changes import window_tests
from .signal_tests import SignalDesign, SignalTest, signal_test
from .signals import signal_table
from .table import entropy_table
from .tabulator import Tabulator
