"""Whatever befalls its streams or its disk, a command gives its whole output or fails."""

import os
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from factored_astar.cli import cli
from factored_astar.cli._streams import prepare_streams
from tests.test_command_line import COMMANDS, ROOT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/full and resource limits"),
]

PARSER = "-m tests/parser/released/v1-counts.model"
CHOICES = "examples/parses.jsonl"
WEIGHTS = f"-m tests/loglinear/version1.json {CHOICES}"
DUTCH = "examples/lcfrs/dutch.discbracket"
ARGUMENTS = {
    "parse": f"{PARSER} --text 'We left the boat.' --max-length 3",  # it warns before it writes
    "find": "-e NP --input trees examples/gold.mrg",
    "train": "examples/treebank.mrg --estimator counts",
    "eval": "examples/gold.mrg --parsed examples/parsed.mrg",
    "score": f"{PARSER} --text '(S (NP (PRP We)) (VP (VBD left)))'",
    "describe": "grammars/telescope.fcfg",
    "align": "examples/proteins.fasta",
    "fst compose": "examples/fst/plural.txt --text 'no such'",
    "fst intersect": "examples/fst/plural.txt examples/fst/plural.txt --text 'no such'",
    "forest count": "-g grammars/telescope.fcfg --text 'Kim who'",
    "forest parses": CHOICES,
    "forest info": CHOICES,
    "loglinear train": CHOICES,
    "loglinear select": WEIGHTS,
    "loglinear eval": WEIGHTS,
    "loglinear crossval": f"{CHOICES} --folds 2 --estimator conditional",
    "loglinear diagnose": CHOICES,
    "lcfrs train": f"{DUTCH} --estimator counts",
    "lcfrs parse": "-g grammars/lcfrs/abcd.lcfrs --text 'a b c d'",
    "lcfrs eval": f"{DUTCH} --parsed {DUTCH}",
}


def stream_to(place):
    if place == "closed":
        return None
    if place == "gone":
        reader, place = os.pipe()
        os.close(reader)
    return open(place, "w", buffering=1)  # noqa: PTH123


@pytest.fixture(params=COMMANDS)
def status_of(request, monkeypatch):
    """Run a command in this process, on real descriptors, and return its exit status."""
    monkeypatch.chdir(ROOT)
    words = shlex.split(f"{request.param} {ARGUMENTS[request.param]}")

    def run(*more, stdout=os.devnull, stderr=os.devnull):
        with ExitStack() as stack, monkeypatch.context() as patch:
            for name, place in ("stdout", stdout), ("stderr", stderr):
                stream = stream_to(place)
                patch.setattr(sys, name, stream and stack.enter_context(stream))
            prepare_streams()
            with pytest.raises(SystemExit) as ending:
                cli([*words, *map(str, more)])
        return ending.value.code

    run.prints = not request.param.endswith("train")
    return run


@contextmanager
def room_for(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_file_is_written_whole_or_not_at_all(status_of, tmp_path):
    file = tmp_path / "out"
    assert status_of("-o", file) == 0
    whole = file.read_bytes()
    for place in ("gone", "closed", "/dev/full"):
        file.unlink()
        assert status_of("-o", file, stdout=place, stderr=place) == 0
        assert file.read_bytes() == whole != b""

    file.write_text("old")
    reader, writer = os.pipe()
    with room_for(len(whole) - 1):
        status = status_of("-o", file, stderr=writer)
    with os.fdopen(reader) as messages:
        assert status == 1 and f"error: {file}: File too large" in messages.read()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out": "old"}
    assert status_of("-o", "/dev/full") == 1

    if status_of.prints:
        assert status_of(stdout="gone") == 0  # as under `head`
        for place in ("closed", "/dev/full"):
            assert status_of(stdout=place, stderr=file) == 1
            assert "error: <stdout>: cannot write" in file.read_text()


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("forest info <&-", 1, "error: <stdin>: cannot read: it is closed\n"),
        ("--version >&-", 1, "error: <stdout>: cannot write: it is closed\n"),
        ("--help >/dev/full", 1, "error: <stdout>: cannot write: No space left on device\n"),
        ("describe missing.txt --no-such 2>&-", 2, ""),
    ],
)
def test_a_shell_s_redirections_give_no_traceback(line, status, message):
    command = f"{shlex.quote(sys.executable)} -u -m factored_astar {line}"
    done = subprocess.run(command, shell=True, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (status, message)
