"""The cache never serves code that was compiled from other sources."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import factored_astar

CALLEE = """
from typing import NamedTuple
from factored_astar._kernels.jit import inline

class {name}(NamedTuple):
    value: int

@inline
def step(x):
    return {name}(x + {gain})
"""
CALLER = """
from factored_astar._kernels.jit import kernel
from factored_astar.callee import step

@kernel
def run(x):
    return step(x)
"""
USE = "from factored_astar.caller import run; print(run(1), len(run.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "factored_astar"
    ignored = shutil.ignore_patterns("__pycache__", "_data")
    shutil.copytree(Path(factored_astar.__file__).parent, copy, ignore=ignored)
    (copy / "caller.py").write_text(CALLER)
    (copy / "callee.py").write_text(CALLEE.format(name="Old", gain=1))
    return copy


def answer(package, **variables):
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", USE]
    done = subprocess.run(
        command, cwd=package.parent, env=kept | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_changed_callee_and_a_renamed_tuple_are_compiled_afresh(package):
    assert [answer(package), answer(package)] == ["Old(value=2) 0", "Old(value=2) 1"]
    (package / "callee.py").write_text(CALLEE.format(name="New", gain=5))
    assert answer(package) == "New(value=6) 0"
    assert len(list((package / "__pycache__/kernels").iterdir())) == 1


def test_a_damaged_file_is_replaced(package):
    answer(package)
    (file,) = package.glob("__pycache__/kernels/*/run-*")
    file.write_bytes(file.read_bytes()[:-100])
    assert [answer(package), answer(package)] == ["Old(value=2) 0", "Old(value=2) 1"]


def test_an_installation_that_cannot_be_written_to_uses_the_users_cache(package, tmp_path):
    (package / "__pycache__").write_text("in the way, even of root")
    home = dict.fromkeys(["XDG_CACHE_HOME", "LOCALAPPDATA"], str(tmp_path / "cache"))
    assert [answer(package, **home)[-1], answer(package, **home)[-1]] == ["0", "1"]


def test_a_folder_that_the_user_names_is_the_only_one_read(package, tmp_path):
    named = {"NUMBA_CACHE_DIR": str(tmp_path / "named")}
    assert [answer(package, **variables)[-1] for variables in ({}, named, named)] == ["0", "0", "1"]
