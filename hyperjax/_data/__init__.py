"""Stage 1, data: takes edges in memory, and gives them checked and immutable.

``Records`` are edges of any size in flat arrays, ``EdgeList`` is their public form, and ``Hypergraph`` is k-uniform.
"""

from .edgelist import EdgeList
from .hypergraph import CONVERTERS, Hypergraph, as_hypergraph, as_records, merge_duplicates, without_isolated
from .incidence import records_from_incidence
from .labels import INT64_MAX, declared_labels, encode, in_order, label_array, look_up
from .records import Records, checked_weights, records_from_edges, with_vertices, without_repeated_vertices
from .times import checked_times
