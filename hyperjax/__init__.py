from ._hypergraph import Hypergraph
from ._measures import *
from ._batch import entropy_batch
