"""The cache never serves code that was compiled from other sources."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import factored_astar

pytestmark = pytest.mark.slow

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


def answer(package, program=USE, **variables):
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", program]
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


def test_only_what_a_kernel_imports_compiles_it_again(package):
    (package / "gains.py").write_text("GAIN = 1")
    callee = "from factored_astar import gains" + CALLEE.format(name="Old", gain="gains.GAIN")
    (package / "callee.py").write_text(callee)
    answer(package)

    def after_adding(line, file):
        with (package / file).open("a") as source:
            source.write(f"\n{line}\n")
        return answer(package)

    assert after_adding("# a comment", "cli/describe.py") == "Old(value=2) 1"
    assert after_adding("GAIN = 3", "gains.py") == "Old(value=4) 0"
    assert after_adding("# a comment", "_kernels/boxing.py") == "Old(value=4) 0"


def test_stale_files_are_removed_and_others_stay(package):
    (package / "other.py").write_text(CALLER.replace("run", "kept"))
    folder = package / "__pycache__/kernels"
    answer(package, USE + "; from factored_astar.other import kept; kept(1)")
    (folder / "of-the-last-release").mkdir()
    (package / "caller.py").write_text(CALLER.replace("run", "renamed"))
    answer(package, USE.replace("run", "renamed"))
    assert sorted(file.name.split("-")[0] for file in folder.iterdir()) == ["kept", "renamed"]


def test_a_source_that_is_edited_after_its_import_does_not_poison_the_cache(package):
    edit = f"open(callee.__file__, 'w').write({CALLEE.format(name='New', gain=5)!r})"
    program = f"from factored_astar import callee; {edit}; {USE}"
    assert [answer(package, program), answer(package)] == ["Old(value=2) 0", "New(value=6) 0"]


GENERIC = """
from factored_astar._kernels.jit import kernel

@kernel
def first(pair):
    return pair.first

@kernel
def apply(function):
    return function(1).value

def closed_over(function):
    return kernel(lambda: function(1).value)
"""
USE_GENERIC = """
from collections import namedtuple
from factored_astar.callee import step
from factored_astar.generic import *
Pair = namedtuple("Pair", {fields!r})
print(first(Pair(1, 2)), apply(step), closed_over(step)())
"""


def test_tuples_and_functions_from_modules_that_a_kernel_does_not_import(package):
    (package / "generic.py").write_text(GENERIC)
    assert answer(package, USE_GENERIC.format(fields="first second")) == "1 2 2"
    (package / "callee.py").write_text(CALLEE.format(name="Old", gain=5))
    assert answer(package, USE_GENERIC.format(fields="second first")) == "2 6 6"


def test_a_damaged_file_is_replaced(package):
    answer(package)
    (file,) = package.glob("__pycache__/kernels/run-*")
    file.write_bytes(file.read_bytes()[:-100])
    assert [answer(package), answer(package)] == ["Old(value=2) 0", "Old(value=2) 1"]


def test_an_installation_that_cannot_be_written_to_uses_the_users_cache(package, tmp_path):
    (package / "__pycache__").write_text("in the way, even of root")
    home = dict.fromkeys(["XDG_CACHE_HOME", "LOCALAPPDATA"], str(tmp_path / "cache"))
    assert [answer(package, **home)[-1], answer(package, **home)[-1]] == ["0", "1"]


def test_the_command_line_is_told_when_nothing_can_be_kept(package):
    (blocked := package / "__pycache__").write_text("in the way, even of root")
    home = dict.fromkeys(["XDG_CACHE_HOME", "LOCALAPPDATA"], str(blocked))
    loud = "from factored_astar import _progress as p; p.announce_compilation = True; "
    said = answer(package, f"import sys; sys.stderr = sys.stdout; {loud}{USE}", **home)
    assert said.count("the next run will compile again; set NUMBA_CACHE_DIR") == 1


def test_a_folder_that_the_user_names_is_the_only_one_read(package, tmp_path):
    named = {"NUMBA_CACHE_DIR": str(tmp_path / "named")}
    assert [answer(package, **variables)[-1] for variables in ({}, named, named)] == ["0", "0", "1"]
