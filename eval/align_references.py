"""Reference alignments in FASTA, and an alignment's agreement with one.

Where a reference has both letter cases, the upper marks its core: the part that can be trusted.
"""

from pathlib import Path

import numpy as np

Rows = dict[str, str]


def read_rows(text: str) -> Rows:
    records = (record.partition("\n") for record in text.split(">")[1:])
    return {name.split()[0]: "".join(body.split()) for name, _, body in records}


def read_reference(path: Path) -> Rows:
    return read_rows(path.read_text())


def unaligned(rows: Rows) -> Rows:
    return {name: row.replace("-", "").replace(".", "").upper() for name, row in rows.items()}


def as_fasta(rows: Rows) -> str:
    return "".join(f">{name}\n{row}\n" for name, row in rows.items())


def cells(rows: Rows) -> int:
    """Return the number of pairs of residues from different sequences."""
    lengths = [len(row) for row in unaligned(rows).values()]
    return (sum(lengths) ** 2 - sum(n * n for n in lengths)) // 2


def places(row: str) -> np.ndarray:
    """Return the column of each residue."""
    return np.flatnonzero(np.frombuffer(row.encode(), np.uint8) >= ord("A"))


def core(row: str) -> np.ndarray:
    """Return whether each residue is in the core."""
    return np.frombuffer(row.encode(), np.uint8)[places(row)] <= ord("Z")


def agreement(rows: Rows, reference: Rows) -> tuple[float, float]:
    """Return the percentages found of the core's pairs of residues, and of its whole columns."""
    if unaligned(rows) != unaligned(reference):
        raise ValueError("the sequences are not the reference's")
    wanted = np.concatenate([places(row)[core(row)] for row in reference.values()])
    found = np.concatenate([places(rows[name])[core(row)] for name, row in reference.items()])
    sizes = np.bincount(wanted)
    (columns, _), together = np.unique([wanted, found], axis=1, return_counts=True)
    pairs = (together * (together - 1)).sum() / (sizes * (sizes - 1)).sum()
    whole = ((together == sizes[columns]) & (together > 1)).sum() / (sizes > 1).sum()
    return 100 * float(pairs), 100 * float(whole)
