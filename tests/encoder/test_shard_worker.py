"""Training in two processes. Each case has a fresh interpreter, since a thread forbids forking."""

import subprocess
import sys

import pytest

from tests.parser.conftest import CONLLU, TREEBANK

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def run(program, *arguments):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, check=True).stdout


@pytest.mark.slow
def test_two_processes_two_threads_and_one_thread_write_the_same_model(tmp_path):
    program = """
import os, sys
from factored_astar import Parser
from factored_astar.parser.training.sgd import trainer

folder, *treebanks = sys.argv[1:]
os.register_at_fork(before=lambda: print("forked", flush=True))
for name, cores, forks in ("processes", 2, True), ("threads", 2, False), ("alone", 1, True):
    os.cpu_count, trainer.may_fork = lambda: cores, lambda: forks
    Parser.train(treebanks, epochs=3).save(f"{folder}/{name}")
    print(name, flush=True)
"""
    assert run(program, tmp_path, TREEBANK, CONLLU) == "forked\nprocesses\nthreads\nalone\n"
    assert len({file.read_bytes() for file in tmp_path.iterdir()}) == 1


def test_the_partner_s_error_and_its_death_are_both_reported():
    program = """
import os
from factored_astar.parser.training.sgd.shard_worker import ShardWorker

for answers in (1 // n for n in (1, 0)), (n or os._exit(1) for n in (1, 0)):
    with ShardWorker(answers) as worker:
        try:
            while True:
                worker.ask()
                print(worker.answer(), flush=True)
        except Exception as error:
            print(type(error).__name__, flush=True)
"""
    assert run(program).split() == ["1", "ZeroDivisionError", "1", "ChildProcessError"]
