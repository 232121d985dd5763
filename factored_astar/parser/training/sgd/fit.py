"""Running a trainer to its end, with checks on the dev set, checkpoints and progress reports."""

from collections.abc import Callable
from dataclasses import dataclass

from factored_astar._archive import Arrays
from factored_astar._long_task import LongTask
from factored_astar.parser.training.sgd.batching import Item, TrainingSet
from factored_astar.parser.training.sgd.checkpoint import Checkpoint, CheckpointOptions, DevRecord
from factored_astar.parser.training.sgd.trainer import Trainer

_CHECKS = 8
_PATIENCE = 3
_SENTENCE_NOISE = 25  # in points: twice the standard deviation of a change in one sentence's score


@dataclass(frozen=True)
class Selection:
    """How to choose among the states that a network passes through."""

    rate: Callable[[], float]  # the present state's score on the dev set, in percent
    snapshot: Callable[[], Arrays]
    sentences: int  # in the dev set

    @property
    def margin(self) -> float:
        """Two ratings that differ by less may differ by chance."""
        return _SENTENCE_NOISE / max(self.sentences, 1) ** 0.5


def fit(
    trainer: Trainer[Item],
    training_set: TrainingSet[Item],
    selection: Selection,
    checkpoint_options: CheckpointOptions | None,
    show_progress: bool,
    title: str = "training",
) -> Arrays:
    """Return the last snapshot that was not clearly worse than the best.

    The learning rate falls to zero, so the last state is nearly always the best on new text. A
    slightly higher rating before it is more likely to be noise.
    """
    checkpoint = Checkpoint(checkpoint_options) if checkpoint_options else None
    record = checkpoint.resume(trainer) if checkpoint else DevRecord()
    batches, total = training_set
    with LongTask(title, total, trainer.tokens, show=show_progress) as task:
        for _ in trainer.run(batches, total):
            task.reach(trainer.tokens)
            if (checks := trainer.tokens * _CHECKS // total) > record.checks:
                record.checks, rating = checks, selection.rate()
                task.note(f"dev {rating:.1f}")
                if rating >= record.best_rating - selection.margin:
                    best = max(rating, record.best_rating)
                    record = DevRecord(checks, 0, best, selection.snapshot())
                elif checks > _CHECKS / 2:
                    record.setbacks += 1
            if record.setbacks == _PATIENCE:
                break
            if checkpoint:
                checkpoint.save_if_due(trainer, record)
    return record.chosen
