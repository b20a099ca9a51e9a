"""The first stage: every guess about the input is made here, and becomes a choice in a ``Schema``."""

from .audit import audit
from .sources import infer, is_file, paths_of
from .usual import usual_file
