"""Making and using sentences in batches, since a whole forest is too much to send back."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from factored_astar._batch.task import Task
from factored_astar.errors import InputError, InputWarning
from factored_astar.forest.formats.record import ForestRecord, Tools

_TOKENS = 100  # for any record, which makes batches of about ten


class RecordOutcome(NamedTuple):
    """What became of a record."""

    value: Any
    error: InputError | None = None
    warnings: tuple[str, ...] = ()  # to be shown in the order of the records


@dataclass(frozen=True)
class ForestTask(Task[ForestRecord, RecordOutcome]):
    """Builds each record's sentence, and applies `use` to it."""

    tools: Tools
    use: Callable[[Any], Any]

    def run(self, batch: list[ForestRecord]) -> list[RecordOutcome]:
        return list(map(self._outcome, batch))

    def stand_in(self, item: ForestRecord, cause: str) -> RecordOutcome:
        return RecordOutcome(None, InputError(cause, *item.place))

    def tokens(self, item: ForestRecord) -> int:
        return _TOKENS

    def _outcome(self, record: ForestRecord) -> RecordOutcome:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                outcome = RecordOutcome(self.use(record.make(self.tools)))
            except InputError as error:
                outcome = (
                    RecordOutcome(None, error)
                    if error.source
                    else self.stand_in(record, error.cause)
                )
        return outcome._replace(warnings=tuple(str(warning.message) for warning in caught))
