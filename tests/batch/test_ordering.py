"""The batch layer, with a task that has no model."""

import multiprocessing
import os
import signal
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
from factored_astar._progress import progress_bar
from factored_astar.errors import InputError
from tests.batch.conftest import with_jobs
from tests.batch.tasks import Immovable, Shout, Unpickled, Witness, shouted

WORDS = [f"word{n}" + "s" * (n % 37) for n in range(2000)]


@with_jobs()
@pytest.mark.parametrize("supply", ["stored", "live", "lazy"])
def test_results_keep_their_order_and_a_failure_costs_one(jobs, supply):
    expected = [word.upper() for word in WORDS]
    found = run_in_order(Shout(), [*WORDS, "huge", *WORDS], supply, jobs)
    assert list(found) == [*expected, "out of memory", *expected]


@with_jobs()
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


@with_jobs()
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


@with_jobs("forked", "spawned")
def test_even_a_short_input_is_shared_out(jobs):
    assert len({pid for pid, _ in run_in_order(Witness(), "abcd", "stored", jobs)}) == 2


@given(st.lists(st.integers(0, 400), max_size=80), st.integers(1, 8))
def test_batches_shrink_to_a_share_of_what_is_left(sizes, shares):
    backlog, taken = Backlog(sizes, int, live=False), []
    while batch := backlog.take(shares):
        left = sum(size + 1 for size in sizes[len(taken) :])
        assert sum(size + 1 for size in batch[:-1]) < min(BATCH_TOKENS, left / shares)
        taken += batch
    assert taken == sizes


@with_jobs("forked", "spawned")
def test_only_a_worker_s_main_thread_unpickles_and_so_imports(jobs):
    assert list(run_in_order(Shout(), [Unpickled("a")], "stored", jobs)) == ["MAIN"]


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@with_jobs("forked", "spawned")
def test_ctrl_c_is_left_to_the_parent_even_while_workers_start(jobs):
    def interrupting():
        for worker in set(multiprocessing.active_children()) - others:
            os.kill(worker.pid, signal.SIGINT)
        yield from "abcd"

    others = set(multiprocessing.active_children())
    assert list(run_in_order(Shout(), interrupting(), "stored", jobs)) == list("ABCD")


@with_jobs("spawned")
def test_a_worker_says_why_it_cannot_load_the_task(jobs):
    with pytest.raises(InputError, match="no base here"):
        list(run_in_order(Immovable(), "ab", "stored", jobs))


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
from tests.batch.tasks import Shout

class OwnError(Exception):
    pass

class Own(Shout):
    def run(self, batch):
        if "c" in batch:
            raise OwnError("its own error")
        return super().run(batch)

os.register_at_fork(before=lambda: print("forked"))
threading.Thread(target=threading.Event().wait, daemon=True).start()
try:
    for result in run_in_order(Own(), "abc", "stored", 2):
        print(result)
except OwnError as error:
    print(error)
"""


@pytest.mark.skipif(os.name != "posix", reason="watches for a fork")
def test_a_script_with_a_thread_gets_no_fork_and_is_not_run_again(tmp_path, pytestconfig):
    (tmp_path / "script.py").write_text(THREADED)
    paths = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)}
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, env=paths)
    assert (done.stdout, done.stderr) == (b"A\nB\nits own error\n", b"")
