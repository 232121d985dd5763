"""Tasks without a model. A spawned worker imports this module, so it imports little."""

import os
import threading

from factored_astar._batch.ordering import run_in_order
from factored_astar._batch.task import Task
from factored_astar.errors import InputError


class Shout(Task):
    def run(self, batch):
        if "huge" in batch:
            raise MemoryError
        if "late" in batch:
            raise TimeoutError
        return [word.upper() for word in batch]

    def stand_in(self, item, cause):
        return cause

    def tokens(self, item):
        return len(item)


class Witness(Shout):
    def run(self, batch):
        return [(os.getpid(), len(batch))] * len(batch)


class Immovable(Shout):
    """Like a model whose base cannot be found where it arrives."""

    def __reduce__(self):
        return refuse, ()


def refuse():
    raise InputError("no base here")


class Unpickled(str):
    """It arrives as the name of the thread that unpickled it."""

    def __reduce__(self):
        return thread_name, ()


def thread_name():
    return "main" if threading.current_thread() is threading.main_thread() else "other"


def shouted(words):
    return list(run_in_order(Shout(), words, "stored", 2))
