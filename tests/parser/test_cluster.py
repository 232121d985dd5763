"""A Dask cluster on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from itertools import repeat

import pytest

from factored_astar._batch import backlog
from factored_astar._batch.ordering import run_in_order
from factored_astar.errors import InputError
from tests.batch.tasks import Shout
from tests.parser.conftest import toy_parser

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")

SENTENCES = [f"We saw the boat {'with a hat ' * (n % 4)}in {n} .".split() for n in range(1500)]


def test_output_is_complete_and_identical_when_a_worker_is_killed(run, counts_file):
    parser = toy_parser("counts")
    expected = [parse.to_json() for parse in parser.parse_sents(SENTENCES)]
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, found = cluster.workers[0].process.process, []
        assert sum(map(len, SENTENCES)) > 15 * backlog.BATCH_TOKENS
        for parse in parser.parse_sents(SENTENCES, scheduler=cluster.scheduler_address):
            found.append(parse.to_json())
            if len(found) == 200:
                client.sync(victim.kill)
        assert not victim.is_alive()
        assert found == expected

        options = ("parse", "--model", counts_file, "--text", "The dog barked. We left.")
        assert (
            run(*options, "--scheduler", cluster.scheduler_address).stdout == run(*options).stdout
        )


def test_an_absent_scheduler_is_one_line(run, counts_file, monkeypatch):
    monkeypatch.setattr("factored_astar._batch.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:  # bound, so that it is nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = run("parse", "--model", counts_file, "--text", "Go.", "--scheduler", address)
    assert result.exit_code == 1
    assert f"error: cannot reach a Dask scheduler at {address}" in result.stderr


MISSING = "raise ModuleNotFoundError('not installed')"
CLIENT = """
import os, sys
from factored_astar._batch.ordering import run_in_order
from tests.batch.tasks import Shout

for _ in run_in_order(Shout(), "ab", "stored", scheduler=sys.argv[1]):
    os._exit(7)
"""


def eventually(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("waited in vain")


@pytest.fixture
def start(tmp_path, pytestconfig):
    """Start a scheduler or its worker, in which `package` may stand in for factored-astar."""
    file, root = tmp_path / "scheduler.json", str(pytestconfig.rootpath)
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    own = {"scheduler": ["--port", "0"], "worker": ["--no-nanny", "--nthreads", "1"]}

    def started(role, package=None):
        (folder := tmp_path / f"{role}{len(list(tmp_path.iterdir()))}").mkdir()
        if package:
            (folder / "factored_astar.py").write_text(package)
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *local, *own[role]]
        process = subprocess.Popen(
            [*command, "--scheduler-file", file], cwd=folder, env=os.environ | {"PYTHONPATH": root}
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        eventually(lambda: file.exists() and file.read_text().endswith("}"))
        return json.loads(file.read_text())["address"], process

    with ExitStack() as stack:
        yield started


def test_a_scheduler_without_the_package_is_named(start):
    address, _ = start("scheduler", MISSING)
    with pytest.raises(InputError, match=f"the scheduler at {address} cannot import it"):
        list(run_in_order(Shout(), "ab", "stored", scheduler=address))


@pytest.mark.parametrize(
    ("package", "cause"), [("__version__ = '0.1'", r"has 0\.1"), (MISSING, "cannot import it")]
)
def test_a_worker_of_another_version_is_named_even_if_it_joins_late(start, package, cause):
    def joining():
        start("worker", package)
        yield from "ab"

    address, _ = start("scheduler")
    with pytest.warns(match="waiting"), pytest.raises(InputError, match=f"worker at .* {cause}"):
        next(run_in_order(Shout(), joining(), "stored", scheduler=address))


@pytest.mark.filterwarnings("ignore:waiting for workers")
def test_a_killed_client_leaves_no_model_and_a_killed_scheduler_is_an_error(start, pytestconfig):
    def held(dask_scheduler):
        return str([*dask_scheduler.plugins, *dask_scheduler.worker_plugins])

    address, scheduler = start("scheduler")
    start("worker")
    client = subprocess.run([sys.executable, "-c", CLIENT, address], cwd=pytestconfig.rootpath)
    assert client.returncode == 7
    with distributed.Client(address) as watcher:
        eventually(lambda: "factored-astar" not in watcher.run_on_scheduler(held))
        ask = partial(watcher.run, lambda dask_worker: list(dask_worker.plugins))
        eventually(lambda: "factored-astar" not in str(ask()))
    results = run_in_order(Shout(), repeat("a"), "stored", scheduler=address)
    assert next(results) == "A"
    scheduler.kill()
    with pytest.raises(ConnectionError, match=f"lost the Dask scheduler at {address}"):
        all(results)
