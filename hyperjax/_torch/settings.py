"""What the passes agree on."""

from typing import NamedTuple

LEFT_OUT = -1
"""Stands for the hypergraph of a weight that is in no edge, such as a loop's."""


class Settings(NamedTuple):
    """The arguments of ``hyperjax.torch.entropy`` that are not tensors, in the order of its operator's schema."""

    layout: str
    k: int  # 0 if it is not given
    size: int  # negative if it is not given
    with_gradient: bool
    measure: str = "tensor"
    padding: int | None = None

    @property
    def has_plain_rows(self) -> bool:
        """Whether each row of the input is an edge as it stands."""
        return self.layout == "edges" and self.padding is None
