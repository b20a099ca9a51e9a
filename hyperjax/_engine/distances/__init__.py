"""Jensen-Shannon divergences of density matrices, on labels that the hypergraphs share.

Each is S((ρ + σ) / 2) - (S(ρ) + S(σ)) / 2. For large graphs that is three sparse entropies. Otherwise the native
kernels take each root once, and solve the mixtures. What they decline, and the other measures, go to LAPACK.
"""

from .densities import Density, Overlay, Sample, density_of, diagonal_shares
from .divergences import Comparand, Divergences, divergences, vertex_shares
