"""The result of `align`."""

from dataclasses import dataclass, field
from typing import Any

from factored_astar.alignment.formats import writing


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
    row_confidence: list[float] | None = field(default=None, repr=False)  # and for each row
    # With `trim`, the columns of the whole alignment that these are, from 0.
    kept_columns: list[int] | None = field(default=None, repr=False)
    # With `keep_length`, how many residues each row has lost.
    dropped_residues: list[int] | None = field(default=None, repr=False)

    def format(self, format: str = "fasta", *, colour: bool = False) -> str:
        """Return a file's text: fasta, clustal, stockholm, phylip, nexus, json or pretty."""
        return writing.write(self, format, colour=colour)

    def to_biopython(self) -> Any:
        """Return a `Bio.Align.MultipleSeqAlignment`."""
        return writing.to_biopython(self)
