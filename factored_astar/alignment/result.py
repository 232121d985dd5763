"""What `align` returns."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Alignment:
    """An alignment, with how good it is known to be."""

    ids: list[str]
    rows: list[str]  # in the order given, with "-" for a gap
    score: float  # an int if it is whole
    bound: float  # no alignment scores higher
    exact: bool  # whether `score` is proved to be the highest
    nodes: int  # of the whole lattice, expanded in all sweeps
    last_sweep_nodes: int
    stopped_by: str | None  # "time", "memory", "size" or "effort", unless exact
    scoring: dict[str, Any]  # the objective, as keyword arguments of `align`
    descriptions: list[str] = field(repr=False)
    objective: str = "sum-of-pairs"
    # Under the accuracy objective, from 0 to 1 for each column.
    confidence: list[float] | None = field(default=None, repr=False)

    def format(self, format: str = "fasta", *, colour: bool = False) -> str:
        """Return a file's text: fasta, clustal, stockholm, phylip, nexus, json or pretty."""
        from factored_astar.alignment.formats.writing import write

        return write(self, format, colour=colour)

    def to_biopython(self) -> Any:
        """Return a `Bio.Align.MultipleSeqAlignment`."""
        from factored_astar.alignment.formats.writing import to_biopython

        return to_biopython(self)
