"""`pip install` over each release, with its kernels compiled and its models saved."""

import json
import os
import shutil
import site
import subprocess
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Each released commit, and a pattern for the compiled kernels that it leaves behind.
RELEASES = {"4dec206": "*.nbi", "7a052ca": "kernels/*/*"}

pytestmark = pytest.mark.slow


def call(*command):
    unset = ("PYTHONPATH", "NUMBA_CACHE_DIR")
    variables = {name: value for name, value in os.environ.items() if name not in unset}
    done = subprocess.run(list(map(str, command)), env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def release(commit, tmp_path):
    command = ["git", "-C", ROOT, "archive", "-0", "-o", tmp_path / "release.zip", commit]
    if not shutil.which("git") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("this is no git checkout with the released commit")
    shutil.unpack_archive(tmp_path / "release.zip", tmp_path / "release")
    return tmp_path / "release"


@pytest.mark.parametrize("commit", RELEASES)
def test_the_new_code_gives_the_release_s_answers(commit, release, tmp_path):
    builder = venv.EnvBuilder(symlinks=os.name == "posix")
    builder.create(tmp_path / "venv")
    python = builder.ensure_directories(tmp_path / "venv").env_exec_cmd
    packages = Path(call(python, "-c", "import site; print(site.getsitepackages()[-1])").strip())
    # It borrows the dependencies and pip from here, so nothing is downloaded.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))

    def install(source):
        offline = "--no-index", "--no-deps", "--no-build-isolation"
        call(python, "-m", "pip", "install", "--no-compile", *offline, source)

    def answers(action):
        program = Path(__file__).with_name("program.py")
        return json.loads(call(python, program, action, release / "examples", tmp_path))

    shutil.copy(release / "models/english.model", tmp_path / "bundled")
    install(release)
    before = answers("train")
    install(ROOT)
    assert list(packages.rglob(RELEASES[commit])), "the old kernels should have been left behind"
    assert (packages / "factored_astar/_kernels/sources.py").is_file()
    after = answers("answer")

    assert len({kind for kind, *_ in before}) == 7
    assert after == before
