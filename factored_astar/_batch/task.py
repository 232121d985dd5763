"""The interface that a model implements to be run in batches."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from factored_astar.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


class Task(ABC, Generic[Item, Result]):
    """A function from sentences to results. It is pickled to be sent to other processes."""

    @abstractmethod
    def run(self, batch: list[Item]) -> list[Result]:
        """Return a result for each item. No result may depend on the other items."""

    @abstractmethod
    def stand_in(self, item: Item, cause: str) -> Result:
        """Return a placeholder result for an item on which `run` fails."""

    @abstractmethod
    def tokens(self, item: Item) -> int:
        """Return the item's length, which is used to size batches."""

    def warm_up(self) -> None:
        """Load or compile the kernels, so that workers share them and need not each do so."""
        return

    def results(self, batch: list[Item]) -> list[Result]:
        """Call `run`, and give a placeholder to any single item that makes it fail."""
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
