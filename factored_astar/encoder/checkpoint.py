"""Running a trainer to its end: with checks on held-out data, checkpoints, and word of progress."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import Any

from factored_astar._archive import Arrays, open_archive, write_archive
from factored_astar._long_task import LongTask
from factored_astar.encoder.course import Item
from factored_astar.encoder.trainer import Trainer
from factored_astar.errors import InputError, warn

_KIND, _VERSION = "checkpoint", 1
_BEST = "best."
_CHECKS = 8
_PATIENCE = 3
_SECONDS_BETWEEN_SAVES = 120
_SECONDS_BEFORE_FIRST_SAVE = 5
_MOST_SHARE_SAVING = 0.02  # of the time; a large encoder's state is a gigabyte


@dataclass
class Checkpoint:
    folder: Path
    identity: str  # a digest of the data and the recipe
    resume: bool

    @property
    def file(self) -> Path:
        return self.folder / "training.checkpoint"


@dataclass
class _Standing:
    checks: int = 0
    setbacks: int = 0
    best_rating: float | None = None
    best: Arrays = field(default_factory=dict)


def train_to_best(
    trainer: Trainer[Item],
    batches: Iterable[list[Item]],
    total_tokens: int,
    rate: Callable[[], float],
    snapshot: Callable[[], Arrays],
    checkpoint: Checkpoint | None,
    show_progress: bool,
) -> Arrays:
    """Return the `snapshot` that `rate` liked best, stopping once the network ceases to improve."""
    standing = _resume(trainer, checkpoint) if checkpoint else _Standing()
    due = monotonic() + _SECONDS_BEFORE_FIRST_SAVE
    with LongTask("training", total_tokens, trainer.tokens, show=show_progress) as task:
        for _ in trainer.run(batches, total_tokens):
            task.reach(trainer.tokens)
            if (checks := trainer.tokens * _CHECKS // total_tokens) > standing.checks:
                standing.checks, rating = checks, rate()
                task.note(f"dev {rating:.1f}")
                if standing.best_rating is None or rating >= standing.best_rating:
                    standing = _Standing(checks, 0, rating, snapshot())
                elif checks > _CHECKS / 2:
                    standing.setbacks += 1
            if standing.setbacks == _PATIENCE:
                break
            if checkpoint and monotonic() > due:
                started = monotonic()
                _save(trainer, standing, checkpoint)
                due = max(
                    monotonic() + _SECONDS_BETWEEN_SAVES,
                    started + (monotonic() - started) / _MOST_SHARE_SAVING,
                )
    return standing.best


def _save(trainer: Trainer[Any], standing: _Standing, checkpoint: Checkpoint) -> None:
    marks = [standing.checks, standing.setbacks, standing.best_rating]
    arrays = trainer.progress() | {_BEST + name: array for name, array in standing.best.items()}
    checkpoint.folder.mkdir(parents=True, exist_ok=True)
    header = {"identity": checkpoint.identity, "standing": marks}
    write_archive(checkpoint.file, _KIND, _VERSION, header, arrays)


def _resume(trainer: Trainer[Any], checkpoint: Checkpoint) -> _Standing:
    if checkpoint.resume != checkpoint.file.exists():
        if checkpoint.resume:
            warn("no checkpoint to resume; training from the start", checkpoint.folder)
        else:
            warn(
                "this checkpoint will be replaced; --resume would go on from it", checkpoint.folder
            )
    if not (checkpoint.resume and checkpoint.file.exists()):
        return _Standing()
    with open_archive(checkpoint.file, _KIND, _VERSION) as (header, arrays):
        if header["identity"] != checkpoint.identity:
            raise InputError("this checkpoint is of other data or options, and cannot be resumed")
        trainer.resume(arrays)
        best = {n.removeprefix(_BEST): a for n, a in arrays.items() if n.startswith(_BEST)}
        checks, setbacks, rating = header["standing"]
        return _Standing(checks, setbacks, rating, best)
