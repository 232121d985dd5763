"""Saving the state of a training run, so that it can be resumed with the same result."""

import hashlib
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from factored_astar._archive import Arrays, open_archive, write_archive
from factored_astar.errors import InputError, warn
from factored_astar.parser.training.sgd.trainer import Trainer

LABELS_PREFIX = "labels-"  # of the folders in which teachers' labels are kept

_KIND, _VERSION = "checkpoint", 1
_FILE = "training.checkpoint"
_CHOSEN = "best."
_DIGEST_LENGTH = 16
_SECONDS_BETWEEN_SAVES = 120
_SECONDS_BEFORE_FIRST_SAVE = 5
_MOST_SHARE_SAVING = 0.02  # of the time; a large encoder's state is a gigabyte


class CheckpointOptions(NamedTuple):
    folder: Path
    identity: str  # a digest of the data and the recipe
    resume: bool


@dataclass
class DevRecord:
    """What the checks on the dev set have shown so far."""

    checks: int = 0
    setbacks: int = 0
    best_rating: float = 0.0
    chosen: Arrays = field(default_factory=dict)


class Checkpoint:
    def __init__(self, options: CheckpointOptions) -> None:
        self._options, self._file = options, options.folder / _FILE
        self._due = monotonic() + _SECONDS_BEFORE_FIRST_SAVE

    def resume(self, trainer: Trainer[Any]) -> DevRecord:
        """Restore the trainer, if that was asked for and there is a checkpoint."""
        folder, identity, resume = self._options
        if resume and not self._file.exists():
            warn("no checkpoint to resume; training from the start", folder)
        elif self._file.exists() and not resume:
            warn("this checkpoint will be replaced; --resume would go on from it", folder)
        if not (resume and self._file.exists()):
            return DevRecord()
        with open_archive(self._file, _KIND, _VERSION) as (header, arrays):
            if header["identity"] != identity:
                raise InputError(
                    "this checkpoint is of other data or options, and cannot be resumed"
                )
            trainer.resume(arrays)
            chosen = {n[len(_CHOSEN) :]: a for n, a in arrays.items() if n.startswith(_CHOSEN)}
            checks, setbacks, rating = header["standing"]
            return DevRecord(checks, setbacks, rating, chosen)

    def save_if_due(self, trainer: Trainer[Any], record: DevRecord) -> None:
        if (started := monotonic()) < self._due:
            return
        standing = [record.checks, record.setbacks, record.best_rating]
        header = {"identity": self._options.identity, "standing": standing}
        arrays = trainer.progress() | {_CHOSEN + name: a for name, a in record.chosen.items()}
        self._options.folder.mkdir(parents=True, exist_ok=True)
        write_archive(self._file, _KIND, _VERSION, header, arrays)
        taken = monotonic() - started
        self._due = started + max(taken + _SECONDS_BETWEEN_SAVES, taken / _MOST_SHARE_SAVING)


def remove_checkpoint(folder: Path) -> None:
    """Remove what training kept in `folder`, and the folder if that was all."""
    for labels in folder.glob(LABELS_PREFIX + "[0-9a-f]" * _DIGEST_LENGTH):
        shutil.rmtree(labels)
    with suppress(OSError):
        for file in folder.glob(f"*{_FILE}*"):  # a killed run leaves drafts
            file.unlink()
        folder.rmdir()


def digest(*parts: object) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part.tobytes() if isinstance(part, np.ndarray) else ascii(part).encode())
    return hashed.hexdigest()[:_DIGEST_LENGTH]
