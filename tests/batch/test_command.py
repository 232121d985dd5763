"""`parse` on the batch layer."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from factored_astar.parser.engine import Engine

LINES = "".join(f"We saw the boat {'with a hat ' * (n % 4)}in {n} .\n" for n in range(200))
MODEL = Path(__file__).parents[1] / "parser/released/v1-counts.model"
SPAWNING = """
from factored_astar import cli
from factored_astar._batch import processes
processes.may_fork = lambda: False
cli.main()
"""


@pytest.fixture
def options():
    return ["parse", "-m", str(MODEL), "--input", "tokens"]


@pytest.mark.parametrize(
    ("jobs", "form"), [("forked", "html"), ("spawned", "conllu")], indirect=["jobs"]
)
@pytest.mark.slow
def test_output_does_not_depend_on_the_jobs(run, options, jobs, form):
    one, two = (run(*options, "--format", form, "--jobs", n, stdin=LINES).stdout for n in (1, jobs))
    assert one == two and "199" in one


@pytest.mark.skipif(os.name != "posix", reason="uses process groups")
@pytest.mark.parametrize("kind", ["alone", "forked", "spawned"])
@pytest.mark.slow
def test_a_pipe_is_answered_at_once_and_ctrl_c_ends_the_wait(options, kind):
    program = ["-c", SPAWNING] if kind == "spawned" else ["-m", "factored_astar"]
    with subprocess.Popen(
        [sys.executable, *program, *options, "--jobs", "1" if kind == "alone" else "2", "-q"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        watchdog = threading.Timer(600, process.kill)
        watchdog.start()
        try:
            for sent, word in [(b"We left .\nThe d", b"left"), (b"og barked .\n", b"dog")]:
                process.stdin.write(sent)
                assert word in process.stdout.readline()
            os.killpg(process.pid, signal.SIGINT)
            assert (process.wait(), process.stderr.read()) == (130, b"interrupted\n")
        finally:
            watchdog.cancel()
            watchdog.join()
            process.kill()


@pytest.mark.parametrize("form", ["json", "lexicalised", "conllu", "svg"])
def test_a_sentence_that_exhausts_memory_is_flagged_and_the_rest_parsed(
    run, options, monkeypatch, form
):
    def parse(engine, sentence, *rest, sound=Engine.parse):
        if "huge" in sentence.tokens:
            raise MemoryError
        return sound(engine, sentence, *rest)

    monkeypatch.setattr(Engine, "parse", parse)
    result = run(*options, "--format", form, stdin="We left .\na huge one\nThe dog barked .\n")
    assert result.exit_code == 1 and "<stdin>:2: out of memory" in result.stderr
    assert "huge" in result.stdout and "barked" in result.stdout
    if form == "json":
        reasons = [json.loads(line).get("reason") for line in result.stdout.splitlines()]
        assert reasons == [None, "failed", None]


def test_output_to_a_file_and_quiet(run, options, tmp_path):
    (tmp_path / "in").write_text("We left .\n")
    short = [*options, tmp_path / "in", "--max-length", 2]
    quiet, loud = run(*short, "-q", "-o", tmp_path / "out"), run(*short)
    assert (quiet.output, (tmp_path / "out").read_text()) == ("", loud.stdout)
    assert "1 of 1 sentences not proved exact (length: 1)" in loud.stderr
    assert run(*short, "-o", tmp_path / "in").exit_code == 2
