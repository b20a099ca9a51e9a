"""Stage 1, data: takes edges in memory, and gives them checked and immutable.

``Records`` are edges of any size in flat arrays, ``EdgeList`` is their public form, and ``Hypergraph`` is k-uniform.
"""

from .edgelist import EdgeList, occupied_windows
from .edges import (
    looks_padded,
    records_as_spelled,
    records_from_edges,
    warn_if_transposed,
    warn_of_padding,
    without_padding,
)
from .hypergraph import (
    CONVERTERS,
    Duplicates,
    Hints,
    Hypergraph,
    as_hypergraph,
    as_records,
    given_weights,
    is_from_correlations,
    label_set,
    marked_as_correlations,
    merge_duplicates,
    only_size,
    stored_records,
    without_isolated,
)
from .incidence import (
    ASK_ROWS,
    as_matrix_entries,
    is_sparse,
    is_symmetric,
    looks_like_correlations,
    looks_like_matrix,
    matrix_doubt,
    records_from_incidence,
    sparse_entries,
)
from .kinds import DaskClient, HasShape, HypergraphLike, Source, Vertices, Weights
from .labels import (
    INT64_MAX,
    Labels,
    declared_labels,
    encode,
    in_order,
    is_missing,
    label_array,
    look_up,
    positions_in,
    warn_of_lookalikes,
)
from .records import (
    Records,
    checked_weights,
    edge_place,
    gathered,
    repeats_vertex,
    with_vertices,
    without_repeated_vertices,
)
from .terms import LAYOUTS, Layout, edge_ids, terms_of
from .times import (
    TIME_UNITS,
    Duration,
    Instant,
    TimeUnit,
    checked_times,
    common_spelling,
    duration,
    is_period,
    microseconds_in,
    utc_offset,
    with_offset,
)
from .windows import Closed, Windowing, Windows
