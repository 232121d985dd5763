"""Saving the state of a training run, so that it can be resumed with the same result."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from factored_astar._archive import Arrays, open_archive, write_archive
from factored_astar._files import DRAFTS
from factored_astar.errors import InputError, warn
from factored_astar.parser.training.sgd.trainer import Trainer

LABELS_PREFIX = "labels-"  # of the folders in which teachers' labels are kept
FROZEN_STAGE = "frozen"  # the folder of the stage before adapters are trained

_KIND, _VERSION = "checkpoint", 1
_FILE = "training.checkpoint"
_OF_ANOTHER_RUN = "this checkpoint is of other data or options, and cannot be resumed"
_CHOSEN = "best."
_DIGEST_LENGTH = 16
_SECONDS_BETWEEN_SAVES = 120
_SECONDS_BEFORE_FIRST_SAVE = 5
_MOST_SHARE_SAVING = 0.02  # of the time; a large encoder's state is a gigabyte

# What this run has written or taken over. The rest of its folder is the work of other runs.
_claimed: set[Path] = set()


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
    """One run's file. It never replaces that of other data or options, nor a later state.

    If the usual name is taken by another run, the file has this run's identity in its name.
    """

    def __init__(self, options: CheckpointOptions) -> None:
        self._options, self._file = options, options.folder / _FILE
        self._steps = 0  # of the state in the file
        self._due = monotonic() + _SECONDS_BEFORE_FIRST_SAVE

    def resume(self, trainer: Trainer[Any]) -> DevRecord:
        """Restore the trainer, if that was asked for and there is a checkpoint."""
        folder, identity, resume = self._options
        remove_drafts(folder)
        spare, record = folder / f"{identity}.{_FILE}", DevRecord()
        if spare.exists():
            self._file = spare
        if self._file.exists():
            try:
                record = self._read(trainer)
            except InputError as error:
                if resume:
                    raise
                warn(f"{error.cause}; it is kept, and training starts afresh", self._file)
                self._file = spare
        elif resume and has_checkpoint(folder):
            raise InputError(_OF_ANOTHER_RUN, folder)
        elif resume:
            warn("no checkpoint to resume; training from the start", folder)
        claim(self._file)
        return record

    def _read(self, trainer: Trainer[Any]) -> DevRecord:
        # The state of a large encoder may pass the limit on a model's size.
        with open_archive(self._file, _KIND, _VERSION, math.inf) as (header, arrays):
            if header["identity"] != self._options.identity:
                raise InputError(_OF_ANOTHER_RUN)
            self._steps = int(arrays["counts"][0])
            if not self._options.resume:
                warn(
                    "--resume would go on from this checkpoint; it stays until it is overtaken",
                    self._options.folder,
                )
                return DevRecord()
            trainer.resume(arrays)
            chosen = {n[len(_CHOSEN) :]: a for n, a in arrays.items() if n.startswith(_CHOSEN)}
            checks, setbacks, rating = header["standing"]
            return DevRecord(checks, setbacks, rating, chosen)

    def save_if_due(self, trainer: Trainer[Any], record: DevRecord) -> None:
        if (started := monotonic()) < self._due or trainer.steps <= self._steps:
            return
        standing = [record.checks, record.setbacks, record.best_rating]
        header = {"identity": self._options.identity, "standing": standing}
        arrays = trainer.progress() | {_CHOSEN + name: a for name, a in record.chosen.items()}
        try:
            self._options.folder.mkdir(parents=True, exist_ok=True)
            write_archive(self._file, _KIND, _VERSION, header, arrays)
        except (OSError, InputError) as error:
            cause = error.cause if isinstance(error, InputError) else error.strerror
            warn(f"cannot save a checkpoint ({cause}); training goes on", self._options.folder)
        taken = monotonic() - started
        self._due = started + max(taken + _SECONDS_BETWEEN_SAVES, taken / _MOST_SHARE_SAVING)


def has_checkpoint(folder: Path) -> bool:
    return any(folder.glob(f"*{_FILE}"))


def claim(file: Path) -> None:
    """Mark a file as this run's own, for `removed_when_done`."""
    _claimed.add(file)


@contextmanager
def removed_when_done(folder: Path) -> Iterator[Path]:
    """If the block succeeds, remove what its training kept in `folder`, and nothing else."""
    _claimed.clear()
    yield folder
    with suppress(OSError):
        checkpoints = {*folder.glob(f"*{_FILE}"), *folder.glob(f"{FROZEN_STAGE}/*{_FILE}")}
        # Another run's checkpoint may rest on the same labels.
        for file in _claimed if checkpoints <= _claimed else checkpoints & _claimed:
            file.unlink(missing_ok=True)
        labels = [*folder.glob(f"{LABELS_PREFIX}*/*/"), *folder.glob(f"{LABELS_PREFIX}*/")]
        for emptied in (*labels, folder / FROZEN_STAGE, folder):
            with suppress(OSError):
                emptied.rmdir()
    if folder.is_dir():
        warn("this folder holds the work of another run, and is kept", folder)


def remove_drafts(folder: Path) -> None:
    """Free the space of the files that a killed run was writing."""
    with suppress(OSError):
        for draft in folder.glob(DRAFTS):
            if _FILE in draft.name or ".labels." in draft.name:
                draft.unlink()


def digest(*parts: object) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part.tobytes() if isinstance(part, np.ndarray) else ascii(part).encode())
    return hashed.hexdigest()[:_DIGEST_LENGTH]
