"""log Z and the marginals of each projection, shaped as the network's scores."""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import kernel, lean_inline
from factored_astar._kernels.vectors import LANES
from factored_astar.dependency import marginals as dependency_passes
from factored_astar.parser.models.neural.outputs import dependency_places
from factored_astar.pcfg import marginals as phrase_passes
from factored_astar.pcfg.grammar import Rules
from factored_astar.pcfg.marginals import PhraseWeights

# Scores are cut off here before they are exponentiated in float32.
_EXTREME = 25.0


class PhraseTables(NamedTuple):
    """Scores in nats, or marginals."""

    rules: np.ndarray  # [rule]
    tags: np.ndarray  # [word, output]
    spans: np.ndarray  # [cell, output]


def phrase_marginals(rules: Rules, scores: PhraseTables) -> tuple[float, PhraseTables] | None:
    """Return log Z and the marginals, or None on overflow. `rules` has outputs for anchors."""
    tags = scores.tags[:, : rules.tag_count]
    best = tags.max(axis=1, keepdims=True)  # every tree has one tag a word
    tag_weights, span_weights = (
        np.exp(s.clip(-_EXTREME, _EXTREME)) for s in (tags - best, scores.spans)
    )
    anchors = np.zeros((span_weights.shape[1], len(span_weights) + LANES), np.float32)
    _transpose(anchors, span_weights, *span_weights.shape)
    weights = PhraseWeights(np.exp(scores.rules), tag_weights, anchors)
    log_z, expected = phrase_passes.expectations(rules, weights)
    if not np.isfinite(log_z + expected.rules.sum()):
        return None
    found = PhraseTables(expected.rules, np.zeros_like(scores.tags), span_weights)
    found.tags[:, : rules.tag_count] = np.where(expected.tags > 1e-9, expected.tags, 0)
    _transpose(found.spans, expected.anchors, *found.spans.shape[::-1])
    return log_z + float(best.sum()), found


def dependency_marginals(spans: np.ndarray, length: int) -> tuple[float, np.ndarray] | None:
    attach, stop = dependency_places(length)
    log_z, arcs, stops = dependency_passes.expectations(spans.take(attach), spans.take(stop))
    if not np.isfinite(log_z + arcs.sum()):
        return None
    found = np.zeros(spans.shape, np.float32)
    found.put(attach, np.where(arcs > 1e-9, arcs, 0))
    found.put(stop, np.where(stops > 1e-9, stops, 0))
    return log_z, found


@kernel
def _transpose(target: np.ndarray, source: np.ndarray, rows: int, columns: int) -> None:
    for first in range(0, rows, LANES):
        for column in range(np.uint32(columns)):
            for row in range(np.uint32(first), np.uint32(min(first + LANES, rows))):
                target[column, row] = _flushed(source[row, column])


@lean_inline
def _flushed(value: float) -> float:
    """Zero a tiny count, or it would shrink into a subnormal, which some CPUs are slow at."""
    return value if value > 1e-11 else 0
