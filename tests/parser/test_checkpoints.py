"""Whatever befalls a training run, it ends in the same model, and destroys no other run's work."""

import errno
import os
import signal
import subprocess
import sys

import pytest

from factored_astar.parser.training.sgd import checkpoint
from factored_astar.parser.training.teachers import Teachers
from tests.parser.conftest import TREEBANK
from tests.parser.test_teaching import interrupt
from tests.test_archive import packed

pytestmark = pytest.mark.slow

TEXT = "The dog saw the boat. We left in the morning.\n"


@pytest.fixture
def train(run, tmp_path):
    return lambda *more: run("train", TREEBANK, "-o", tmp_path / "model", "--epochs", 3, *more)


@pytest.fixture(scope="module")
def unbroken(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("unbroken") / "model"
    run("train", TREEBANK, "-o", path, "--epochs", 3)
    return path.read_bytes()


def files(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_running_again_without_resume_keeps_the_checkpoint(train, unbroken, monkeypatch, tmp_path):
    interrupt(monkeypatch, after=2)
    train()
    old = files(tmp_path)

    interrupt(monkeypatch, after=1)
    assert "of other data or options" in train("--seed", 1).stderr
    assert files(tmp_path).items() > old.items()
    done = train("--seed", 1, "--resume")
    assert done.exit_code == 0 and "the work of another run, and is kept" in done.stderr
    assert files(tmp_path / "model.checkpoint") == old

    interrupt(monkeypatch, after=1)  # its first save is of the third step
    assert "--resume would go on" in train().stderr
    with checkpoint.open_archive(next(tmp_path.glob("*/*")), "checkpoint", 1) as (_, arrays):
        assert arrays["counts"][0] == 3
    assert train("--resume").exit_code == 0 and files(tmp_path) == {"model": unbroken}


@pytest.mark.parametrize(
    ("option", "one", "other"),
    [
        ("--dev", "(S (NP (PRP We)) (VP (VBD left)))", "(S (NP (PRP We)) (VP (VBD saw)))"),
        ("--dev", "(S (NP (PRP We)) (VP (VBD left)))", "(NP (PRP We) (VBD left))"),
        ("--unlabelled", "We saw a hat.", "We saw a dog."),
    ],
)
def test_other_data_cannot_be_resumed(train, both_file, monkeypatch, tmp_path, option, one, other):
    (file := tmp_path / "data").write_text(one)
    options = option, file, *(["--teacher", both_file] if option == "--unlabelled" else [])
    interrupt(monkeypatch, after=1)
    train(*options)
    file.write_text(other)
    result = train(*options, "--resume")
    assert result.exit_code == 1 and "cannot be resumed" in result.stderr


def test_training_goes_on_when_the_disk_is_full(train, unbroken, monkeypatch, tmp_path):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    interrupt(monkeypatch, after=0)
    monkeypatch.setattr(checkpoint, "write_archive", full)
    assert "(No space left on device); training goes on" in train().stderr
    assert files(tmp_path) == {"model": unbroken}


def test_damaged_labels_are_made_again_and_another_text_s_are_kept(
    train, both_file, monkeypatch, tmp_path
):
    texts = {"one.txt": TEXT, "two.txt": "We saw a hat.\n"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    one, two = (("--teacher", both_file, "--unlabelled", tmp_path / name) for name in texts)
    interrupt(monkeypatch, after=1)
    train(*one)
    labels = next(tmp_path.rglob("text/0.labels"))
    whole = labels.read_bytes()
    labels.write_bytes(whole[:-30])
    for options, said in ((*one, "--resume"), "made again"), (two, "starts afresh"):
        interrupt(monkeypatch, after=1)
        assert said in train(*options).stderr and labels.read_bytes() == whole
    monkeypatch.setattr(Teachers, "complete", None)  # the labels of both are on disk
    assert train(*one, "--resume").exit_code == train(*two, "--resume").exit_code == 0


def test_oversized_files_are_named_with_the_limit(train, both_file, monkeypatch, tmp_path):
    (text := tmp_path / "text.txt").write_text(TEXT)
    options = "--teacher", both_file, "--unlabelled", text, "--resume"
    interrupt(monkeypatch, after=1)
    train(*options)
    files = [next(tmp_path.rglob(name)) for name in ("text/0.labels", "training.checkpoint")]
    for file in files:
        file.write_bytes(packed({}, claims={"header.json": 1500 << 20}))
    result = train(*options)
    assert result.exit_code == 1
    for file in files:
        assert f"{file}: its header is larger than the limit of 256 MB" in result.stderr


# Each attempt is a fork of a process that has loaded the kernels, so that it spends its time on
# training and saving. SIGPROF ends a process as SIGKILL does, and a limit on the size of files
# makes writing fail midway, as a full disk does.
MISHAPS = """
import os, random, resource, signal, sys, time
from pathlib import Path
from factored_astar.cli import cli
from factored_astar.parser.training.sgd import checkpoint

checkpoint._SECONDS_BEFORE_FIRST_SAVE = checkpoint._SECONDS_BETWEEN_SAVES = -1
checkpoint._MOST_SHARE_SAVING = 1e9

def train(name):
    return cli(["train", *sys.argv[1:], "-q", "--resume", "-o", name], standalone_mode=False) or 0

def attempt(name, seconds, room):
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    signal.setitimer(signal.ITIMER_PROF, seconds)
    os._exit(train(name))

train("unbroken")
started = time.process_time()
train("unbroken")
seconds, whole = time.process_time() - started, Path("unbroken").read_bytes()
random.seed(0)
for name in "ab":
    mishaps = [(seconds * random.random() / 2, -1) for _ in range(3)]
    mishaps.insert(random.randrange(3), (0, random.randrange(len(whole))))
    for mishap in [*mishaps, (0, -1)]:
        print(status := attempt(name, *mishap), flush=True)
        assert Path(name).read_bytes() == whole if Path(name).exists() else status != 0
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_random_kills_and_full_disks_end_in_the_same_model(both_file, tmp_path):
    (text := tmp_path / "text.txt").write_text(TEXT)
    (work := tmp_path / "work").mkdir()
    more = ["--teacher", both_file, "--unlabelled", text]
    done = subprocess.run(
        [sys.executable, "-c", MISHAPS, TREEBANK, "--epochs", "3", *more],
        cwd=work,
        env=os.environ | {"PYTHONPATH": str(TREEBANK.parents[1])},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert set(map(int, done.stdout.split())) == {0, 1, -signal.SIGPROF}
    assert {path.name for path in work.glob("[!.]*")} == {"a", "b", "unbroken"}
