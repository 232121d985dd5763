"""Johnson et al.'s two measures, on held-out sentences or under cross-validation."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import astuple, dataclass

import numpy as np

from factored_astar._batch.backlog import BATCH_TOKENS
from factored_astar._batch.ordering import run_in_order
from factored_astar._batch.task import Task
from factored_astar._progress import progress_bar
from factored_astar.errors import InputError
from factored_astar.forest.core.forest import Forest
from factored_astar.loglinear.conditional import fit_conditional
from factored_astar.loglinear.corpus import Example, bare
from factored_astar.loglinear.model import Model
from factored_astar.loglinear.ties import best_and_ties, credit


@dataclass(frozen=True)
class Scores:
    """Sums over the ambiguous sentences; any model gets the others right. Scores can be added.

    Attributes:
        ambiguous: the number of sentences with more than one parse.
        correct: C. A sentence whose l best parses include g correct ones counts g / l.
        neg_log_pl: -log PL, the sum of -log P(correct parses | sentence), in nats.
    """

    ambiguous: int = 0
    correct: float = 0.0
    neg_log_pl: float = 0.0

    @property
    def percent_correct(self) -> float:
        """C as a percentage of the ambiguous sentences; 100 if there are none."""
        return 100 * self.correct / self.ambiguous if self.ambiguous else 100.0

    def __add__(self, other: "Scores") -> "Scores":
        return Scores(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


def evaluate(model: Model | None, examples: Iterable[Example]) -> Scores:
    """Score a model. None is the baseline, with every weight 0."""
    total = Scores()
    for example in examples:
        forests = example.forest, example.gold
        if len(example.forest.k_best(2)) > 1:
            weights = [model.weights_for(forest) if model else None for forest in forests]
            share = credit(*map(_best_and_ties, forests, weights))
            log_all, log_gold = map(Forest.log_z, forests, weights)
            total += Scores(1, float(share), max(0.0, log_all - log_gold))
    return total


def cross_validate(
    examples: Iterable[Example],
    fit: Callable[[list[Example]], Model] = fit_conditional,
    *,
    folds: int = 10,
    seed: int = 0,
    progress: bool = False,
    jobs: int = 1,
) -> Scores:
    """Deal the sentences at random into folds, and score each with a model `fit` to the others.

    With `jobs` above 1, folds are fitted in that many processes, and their forests have no labels.
    """
    examples = list(map(bare, examples) if jobs > 1 else examples)
    if not 2 <= folds <= len(examples):
        raise InputError(
            f"cannot make {folds} folds of {len(examples)} sentences with a gold parse: there must "
            "be at least 2 folds, and a sentence for each"
        )
    dealt = list(
        zip(examples, np.random.default_rng(seed).permutation(len(examples)) % folds, strict=True)
    )
    total, task = Scores(), _HoldingOut(dealt, fit)
    with (
        closing(run_in_order(task, range(folds), "stored", jobs)) as results,
        progress_bar("cross-validating", folds, "folds", show=progress) as bar,
    ):
        for scores in results:
            total += scores
            bar.update()
    return total


@dataclass(frozen=True)
class _HoldingOut(Task[int, Scores]):
    """From a fold's number to its scores."""

    dealt: list[tuple[Example, int]]
    fit: Callable[[list[Example]], Model]

    def run(self, batch: list[int]) -> list[Scores]:
        return list(map(self._scores, batch))

    def stand_in(self, item: int, cause: str) -> Scores:
        raise InputError(cause)  # a total without one of its folds would mislead

    def tokens(self, item: int) -> int:
        return BATCH_TOKENS

    def _scores(self, held_out: int) -> Scores:
        model = self.fit([example for example, fold in self.dealt if fold != held_out])
        return evaluate(model, [example for example, fold in self.dealt if fold == held_out])


def _best_and_ties(forest: Forest, weights: np.ndarray | None) -> tuple[float, float]:
    node_count = len(forest._graph.first_edge) - 1
    scratch = np.empty((node_count, 2))
    return best_and_ties(forest._graph, forest._scores(weights), 0, node_count, scratch)
