"""The batch layer, with a task that has no model."""

import multiprocessing
import os
import subprocess
import sys
import threading
from itertools import count, islice
from queue import SimpleQueue

import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar._batch.backlog import BATCH_TOKENS, Backlog, supply_of
from factored_astar._batch.ordering import run_in_order
from factored_astar._batch.task import Task
from factored_astar._progress import progress_bar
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


WORDS = [f"word{n}" + "s" * (n % 37) for n in range(2000)]


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("supply", ["stored", "live", "lazy"])
def test_results_keep_their_order_and_a_failure_costs_one(jobs, supply):
    expected = [word.upper() for word in WORDS]
    found = run_in_order(Shout(), [*WORDS, "huge", *WORDS], supply, jobs)
    assert list(found) == [*expected, "out of memory", *expected]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("supply", ["stored", "live"])
def test_what_was_read_before_a_fault_is_answered(jobs, supply):
    def faulty():
        yield from "ab"
        raise InputError("damaged")

    results = run_in_order(Shout(), faulty(), supply, jobs)
    assert list(islice(results, 2)) == ["A", "B"]
    with pytest.raises(InputError, match="damaged"):
        next(results)


def test_a_caller_s_timeout_is_not_taken_for_a_bad_sentence():
    with pytest.raises(TimeoutError):
        list(run_in_order(Shout(), ["a", "late"], "stored"))


@pytest.mark.parametrize("jobs", [1, 2])
def test_live_input_is_answered_before_more_comes(jobs):
    typed = SimpleQueue()
    results = run_in_order(Shout(), iter(lambda: typed.get(timeout=120), None), "live", jobs)
    for burst in (["a"], WORDS[:300], ["b"]):
        for word in burst:
            typed.put(word)
        assert list(islice(results, len(burst))) == [word.upper() for word in burst]
    typed.put(None)
    assert list(results) == []


def test_an_iterator_is_read_only_at_need_and_a_list_in_batches():
    numbers = count()
    lazy = map(str, numbers)
    assert list(islice(run_in_order(Shout(), lazy, supply_of(lazy)), 2)) == ["0", "1"]
    assert next(numbers) == 2
    nine = ["x" * 9] * 1000
    assert next(run_in_order(Witness(), nine, supply_of(nine)))[1] == BATCH_TOKENS // 10


def test_even_a_short_input_is_shared_out():
    assert len({pid for pid, _ in run_in_order(Witness(), "abcd", "stored", 2)}) == 2


@given(st.lists(st.integers(0, 400), max_size=80), st.integers(1, 8))
def test_batches_shrink_to_a_share_of_what_is_left(sizes, shares):
    backlog, taken = Backlog(sizes, int, live=False), []
    while batch := backlog.take(shares):
        left = sum(size + 1 for size in sizes[len(taken) :])
        assert sum(size + 1 for size in batch[:-1]) < min(BATCH_TOKENS, left / shares)
        taken += batch
    assert taken == sizes


class Unpickled(str):
    """It arrives as the name of the thread that unpickled it."""

    def __reduce__(self):
        return thread_name, ()


def thread_name():
    return "main" if threading.current_thread() is threading.main_thread() else "other"


def test_only_a_worker_s_main_thread_unpickles_and_so_imports():
    assert list(run_in_order(Shout(), [Unpickled("a")], "stored", 2)) == ["MAIN"]


def shouted(words):
    return list(run_in_order(Shout(), words, "stored", 2))


@pytest.mark.slow
def test_jobs_inside_a_pool_s_worker():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(shouted, ["ab"]) == ["A", "B"]


def test_a_progress_bar_starts_no_thread():
    before = set(threading.enumerate())
    with progress_bar("working", 2, "steps") as bar:
        bar.update()
        assert set(threading.enumerate()) <= before
    assert bar.monitor_interval == 0


THREADED = """
import os, threading
from factored_astar._batch.ordering import run_in_order
from tests.batch.test_ordering import Shout

os.register_at_fork(before=lambda: print("forked"))
threading.Thread(target=threading.Event().wait, daemon=True).start()
print(*run_in_order(Shout(), "abc", "stored", 2))
"""


OWN_TASK = THREADED.replace(
    "print(*run_in_order(Shout(),",
    """
class Own(Shout):
    pass

print(*run_in_order(Own(),""",
)


@pytest.mark.skipif(os.name != "posix", reason="watches for a fork")
@pytest.mark.parametrize("script", [THREADED, OWN_TASK], ids=["imported task", "its own task"])
def test_a_script_with_a_thread_is_neither_forked_nor_run_again(script, tmp_path, pytestconfig):
    (tmp_path / "script.py").write_text(script)
    paths = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)}
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, env=paths)
    assert (done.stdout, done.stderr) == (b"A B C\n", b"")
