"""Stage 3, the engine: takes one hypergraph or many, and gives sums over their singular values, or those values.

Read ``pipeline`` first. Its steps run on one of the two ``backends``, and ``planner`` chooses a route for each block.
"""

from .backends import BACKENDS, DENSE_WORK, Backend, BackendName, Device, in_jax, select_backend
from .backends.choice import has_usable_plugin, plugins
from .backends.tiles import largest_block, padded_width
from .batch import Machine, in_order, quick_scores, score
from .certificate import Certificate, certify_blocks
from .chain import shuffles
from .chunks import (
    BYTES_PER_ENTRY,
    Chunk,
    checked_offsets,
    chunks_of,
    item_chunks,
    offsets_over,
    resident_chunk,
    watched_for_padding,
)
from .cluster import connect, map_ordered
from .distances import (
    Comparand,
    Density,
    Divergences,
    Overlay,
    Sample,
    density_of,
    diagonal_shares,
    divergences,
    vertex_shares,
)
from .eigenvectors import dense_bytes
from .estimate import MAX_EXACT, MAX_PROBES, MIN_PROBES, Estimate, estimate_blocks, exact_if_affordable
from .gradients import gradients
from .gradients.mixed import mixed_gradients
from .gradients.probes import estimated_gradient
from .hypergraphs import Batch, MixedBatch, Union
from .leading import leading_pairs
from .mixed_batch import mixed_entropies
from .mixed_chunks import array_rows, listed_rows, mixed_chunks_of
from .pipeline import (
    blocks_of,
    entropy_of_blocks,
    exact_entropy,
    exact_mixed_entropy,
    mixed_blocks,
    nonzero_spectrum,
    reciprocal_sum,
)
from .planner import plan_blocks
from .routes import Goal, Step
from .structure.blocks import Blocks, bipartite, components
from .structure.faces import Faces, Kind, degrees, find_faces, gram_parts, inverse_factorial, shared_faces
from .structure.mixed import (
    MixedEdges,
    is_felt_in_tensor,
    matrix_blocks,
    mixed_edges,
    mixed_faces,
    tensor_blocks,
    tensor_coefficient,
)
from .threads import get_threads, set_threads
