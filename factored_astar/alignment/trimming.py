"""Drops an alignment's doubtful columns."""

from dataclasses import replace

import numpy as np

from factored_astar.alignment.result import Alignment
from factored_astar.errors import InputError, warn


def trimmed(whole: Alignment, least: float, source: str | None) -> Alignment:
    """Keep the columns of at least this confidence. The rows are cut in place, to save memory."""
    confidence, rows = np.array(whole.confidence), whole.rows
    kept = np.flatnonzero(confidence >= least)
    if len(kept) == 0:
        cause = f"no column has a confidence of {least:g}; the highest is {confidence.max():g}"
        raise InputError(f"trimming would leave nothing: {cause}", source)
    for at, name in enumerate(whole.ids):
        rows[at] = np.frombuffer(rows[at].encode(), np.uint8)[kept].tobytes().decode()
        if not rows[at].strip("-"):
            warn(f"trimming leaves only gaps in {name}", source)
    return replace(whole, confidence=confidence[kept].tolist(), kept_columns=kept.tolist())
