"""What a model must offer to be run in batches."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from factored_astar.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


class Task(ABC, Generic[Item, Result]):
    """A function from sentences to results. It travels to other processes by pickling."""

    @abstractmethod
    def run(self, batch: list[Item]) -> list[Result]:
        """A result for each item, which must not depend on the others."""

    @abstractmethod
    def stand_in(self, item: Item, cause: str) -> Result:
        """The result for an item on which `run` fails."""

    @abstractmethod
    def tokens(self, item: Item) -> int:
        """The item's length, by which batches are measured."""

    def warm_up(self) -> None:
        """Load or compile the kernels, so that workers share them and need not each do so."""
        return

    def results(self, batch: list[Item]) -> list[Result]:
        """As `run`, but a failure that one sentence can cause costs only that sentence."""
        try:
            return self.run(batch)
        except MemoryError:
            cause = "out of memory"
        except RecursionError:
            cause = "nested too deeply"
        except InputError as error:
            cause = error.cause
        # Outside the handlers, the traceback no longer holds the failed attempt's memory.
        if len(batch) == 1:
            return [self.stand_in(batch[0], cause)]
        return [result for item in batch for result in self.results([item])]
