"""The maximum-correct estimator of Johnson et al. (1999, section 4), by simulated annealing.

C is a step function of the weights, so it says nothing about where to stand on its top step, nor
about the weights' scale. Here the walk samples from (a Gaussian) × exp(C / temperature), and the
estimate is the mean of its coldest samples if that scores as well as the best of them: a point
well inside the step, with weights near 0 for features that do not matter. The scale, which
changes probabilities but no choice, is then set by likelihood.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array, vstack

from factored_astar._kernels.jit import inline, kernel
from factored_astar._progress import progress_bar
from factored_astar.errors import InputError
from factored_astar.forest.core.hypergraph import Hypergraph, offsets
from factored_astar.loglinear.conditional import loss_and_gradient, prior_precision
from factored_astar.loglinear.corpus import Example, ForestCorpus, Parses
from factored_astar.loglinear.model import Model
from factored_astar.loglinear.ranges import feature_ranges
from factored_astar.loglinear.ties import best_and_ties, credit

_HOT, _COLD = 1.0, 0.05  # in sentences
_SPREAD = 3.0  # how far, in nats, one feature typically moves a parse's score


class Stack(NamedTuple):
    """Every sentence's forest and then its gold forest, end to end, indexed by feature."""

    graph: Hypergraph
    first_node: np.ndarray  # [2 × sentences + 1]
    first_entry: np.ndarray  # [features + 1] offsets into the next two
    edges: np.ndarray  # the edges that have each feature
    values: np.ndarray  # its value on them
    first_affected: np.ndarray  # [features + 1] offsets into the next
    affected: np.ndarray  # the sentences whose parses differ in each feature


class AnnealingWalk(NamedTuple):
    """Where the annealing stands."""

    weights: np.ndarray  # [features]
    scores: np.ndarray  # [edges]
    credits: np.ndarray  # [sentences]
    inside: np.ndarray  # [nodes, 2] scratch


def fit_max_correct(
    examples: Iterable[Example],
    *,
    sweeps: int = 200,
    seed: int = 0,
    sigma: float | None = None,
    progress: bool = False,
) -> Model:
    """Look for the weights under which the most sentences have a correct best parse.

    Annealing is a heuristic: it does not prove that no weights do better.

    Args:
        examples: the training sentences.
        sweeps: how many times a change to each weight is tried.
        seed: the same seed gives the same model.
        sigma: the prior, as in `fit_conditional`, under which the weights' common scale is set.
        progress: show a progress bar on a terminal.
    """
    if sweeps < 1:
        raise InputError("sweeps must be at least 1")
    corpus = ForestCorpus(examples)
    precision = prior_precision(corpus, sigma)
    annealer = _Annealer(corpus)
    weights = annealer.run(sweeps, np.random.default_rng(seed), progress)
    if weights.any() and not annealer.base.any():  # against base scores the scale does matter
        weights = (
            weights
            * minimize_scalar(
                lambda scale: loss_and_gradient(scale * weights, corpus, precision)[0],
                bounds=(0.01, 100),
            ).x
        )
    return Model(weights, corpus.feature_names)


class _Annealer:
    def __init__(self, corpus: ForestCorpus) -> None:
        forests = [forest for sentence in corpus.sentences for forest in sentence]
        self.matrix = vstack([_rows(forest, corpus.feature_count) for forest in forests]).tocsc()
        self.base = np.concatenate([_base_scores(forest) for forest in forests])
        spreads = _spreads(corpus)
        widest = np.zeros(corpus.feature_count)
        np.maximum.at(widest, spreads.tocoo().col, spreads.tocoo().data)
        self.deviations = np.divide(_SPREAD, widest, out=np.zeros_like(widest), where=widest > 0)
        graph, first_node = _end_to_end([forest.graph for forest in forests])
        self.stack = Stack(
            graph,
            first_node.astype(np.int64),
            self.matrix.indptr.astype(np.int64),
            self.matrix.indices.astype(np.int64),
            self.matrix.data,
            spreads.indptr.astype(np.int64),
            spreads.indices.astype(np.int64),
        )

    def run(self, sweeps: int, rng: np.random.Generator, progress: bool) -> np.ndarray:
        """Cool for half of the sweeps, and stay cold for the rest."""
        cooling = sweeps // 2
        weights = np.zeros(len(self.deviations))
        best, best_correct = weights.copy(), self._correct(weights)
        cold_sum, top_sum, top_count = weights.copy(), weights.copy(), 1
        with progress_bar("annealing", sweeps, "sweeps", show=progress) as bar:
            for sweep, temperature in enumerate(
                [*np.geomspace(_HOT, _COLD, cooling), *[_COLD] * (sweeps - cooling)]
            ):
                # These proposals leave the Gaussian invariant, so only C decides on them.
                kept = rng.choice([0.0, 0.9], len(weights))
                noise = np.sqrt(1 - kept**2) * self.deviations * rng.normal(size=len(weights))
                slack = temperature * rng.exponential(size=len(weights))
                walk = self._walk(weights)  # afresh, so that rounding errors do not build up
                _sweep(self.stack, walk, kept * weights + noise, slack)
                correct = round(walk.credits.sum(), 9)
                if correct > best_correct:
                    best, best_correct, top_sum, top_count = (
                        weights.copy(),
                        correct,
                        weights.copy(),
                        1,
                    )
                elif correct == best_correct:
                    top_sum, top_count = top_sum + weights, top_count + 1
                if sweep >= cooling:
                    cold_sum += weights
                bar.update()
        return max([cold_sum / (sweeps - cooling), top_sum / top_count, best], key=self._correct)

    def _correct(self, weights: np.ndarray) -> float:
        return round(self._walk(weights).credits.sum(), 9)

    def _walk(self, weights: np.ndarray) -> AnnealingWalk:
        first_node = self.stack.first_node
        credits, inside = np.empty(len(first_node) // 2), np.empty((first_node[-1], 2))
        walk = AnnealingWalk(weights, self.base + self.matrix @ weights, credits, inside)
        _score(self.stack, walk, np.arange(len(credits)), credits)
        return walk


def _rows(forest: Parses, width: int) -> csr_array:
    first, columns, values, _ = forest.features
    return csr_array((values, columns, first), (len(first) - 1, width))[forest.graph.edge_ids]


def _base_scores(forest: Parses) -> np.ndarray:
    base, edges = forest.features.base_scores, forest.graph.edge_ids
    return base[edges] if len(base) else np.zeros(len(edges))


def _spreads(corpus: ForestCorpus) -> csr_array:
    """[sentences, features] by columns: how much each feature varies among a sentence's parses."""
    ranges = [feature_ranges(parses) for parses, _ in corpus.sentences]
    spreads = csr_array(
        (
            np.concatenate([each.spread() for each in ranges]),
            np.concatenate([each.columns for each in ranges]),
            offsets(np.array([len(each.columns) for each in ranges])),
        ),
        (len(ranges), corpus.feature_count),
    )
    spreads.eliminate_zeros()
    return spreads.tocsc()


def _end_to_end(graphs: list[Hypergraph]) -> tuple[Hypergraph, np.ndarray]:
    first_node = offsets(np.array([len(graph.first_edge) - 1 for graph in graphs]))
    first_edge = offsets(np.concatenate([np.diff(graph.first_edge) for graph in graphs]))
    first_child = offsets(np.concatenate([np.diff(graph.first_child) for graph in graphs]))
    children = np.concatenate([g.children + at for g, at in zip(graphs, first_node, strict=False)])
    edge_ids = np.arange(first_edge[-1], dtype=np.int32)
    return Hypergraph(first_edge, first_child, children, edge_ids), first_node


@kernel
def _score(stack: Stack, walk: AnnealingWalk, sentences: np.ndarray, credits: np.ndarray) -> None:
    """Write the credit of each of `sentences` into `credits`."""
    for sentence in sentences:
        start, middle, end = stack.first_node[2 * sentence : 2 * sentence + 3]
        credits[sentence] = credit(
            best_and_ties(stack.graph, walk.scores, start, middle, walk.inside),
            best_and_ties(stack.graph, walk.scores, middle, end, walk.inside),
        )


@inline
def _shift(stack: Stack, walk: AnnealingWalk, feature: int, step: float) -> None:
    for entry in range(stack.first_entry[feature], stack.first_entry[feature + 1]):
        walk.scores[stack.edges[entry]] += step * stack.values[entry]


@kernel
def _sweep(stack: Stack, walk: AnnealingWalk, proposals: np.ndarray, slack: np.ndarray) -> None:
    """Metropolis: take each weight's proposal unless C falls by more than its slack."""
    trial = walk.credits.copy()
    for feature in range(len(proposals)):
        affected = stack.affected[stack.first_affected[feature] : stack.first_affected[feature + 1]]
        step = proposals[feature] - walk.weights[feature]
        _shift(stack, walk, feature, step)
        _score(stack, walk, affected, trial)
        loss = 0.0
        for sentence in affected:
            loss += walk.credits[sentence] - trial[sentence]
        if loss <= slack[feature]:
            walk.weights[feature] = proposals[feature]
            for sentence in affected:
                walk.credits[sentence] = trial[sentence]
        else:
            _shift(stack, walk, feature, -step)
