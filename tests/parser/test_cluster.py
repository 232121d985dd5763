"""A Dask cluster on loopback."""

import socket

import pytest

from factored_astar._batch import backlog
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
