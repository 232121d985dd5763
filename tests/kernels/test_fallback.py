"""Without one of numba's internals, the results are the same."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from factored_astar import Parser
from tests.kernels.test_cache import CALLEE, package  # noqa: F401

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
TEXT = "Factory payrolls fell in September, and nobody at the plant knew why they had."
PARSE = f"""
import json, factored_astar
print(json.dumps(factored_astar.Parser.load().parse({TEXT!r}, dependencies="ud").to_json()))
"""
GONE_AT_IMPORT = ("numba.core.registry", "CPUDispatcher")


def python(*arguments, folder=ROOT, **variables):
    command = [sys.executable, "-W", "always::RuntimeWarning", *arguments]
    variables = os.environ | {"PYTHONPATH": str(folder)} | variables
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def without(internal, code, **settings):
    done = python(Path(__file__).with_name("changed_numba.py"), *internal, code, **settings)
    assert done.stderr.count("cannot use its compiler hooks") == 1, done.stderr
    return done.stdout.strip()


@pytest.fixture(scope="module")
def expected():
    return json.loads(json.dumps(Parser.load().parse(TEXT, dependencies="ud").to_json()))


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """The cases share it, so only the first compiles the parser."""
    return str(tmp_path_factory.mktemp("kernels"))


@pytest.mark.parametrize(
    "internal",
    [
        GONE_AT_IMPORT,
        ("numba.core.caching", "NullCache"),
        ("numba.core.registry", "CPUDispatcher.get_call_template"),
        ("numba.core.codegen", "JITCodeLibrary._optimize_functions"),
        ("numba.core.pythonapi", "PythonAPI.unserialize"),
        # These are missed only once a kernel is being compiled or saved.
        ("numba.core.cpu", "CPUContext.subtarget"),
        ("llvmlite.binding", "create_new_module_pass_manager"),
        ("numba.core.compiler", "CompileResult._reduce"),
    ],
    ids=lambda internal: internal[1],
)
def test_a_parse_is_the_same_without_an_internal(internal, expected, cache):
    assert json.loads(without(internal, PARSE, NUMBA_CACHE_DIR=cache)) == expected


def test_the_fallback_s_cache_is_used_and_never_stale(package, tmp_path):  # noqa: F811
    use = "from factored_astar.caller import run; "
    use += "print(run(1), len(run.dispatcher.stats.cache_hits))"

    def answer():
        return without(GONE_AT_IMPORT, use, folder=tmp_path, NUMBA_CACHE_DIR="")

    assert [answer(), answer()] == ["Old(value=2) 0", "Old(value=2) 1"]
    (package / "callee.py").write_text(CALLEE.format(name="New", gain=5))
    assert answer() == "New(value=6) 0"
    assert len(list((package / "__pycache__/kernels").iterdir())) == 1


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX signals")
def test_a_raising_signal_handler_does_not_crash_the_fallback():
    without(GONE_AT_IMPORT, "from tests.kernels.signalled import *; signals_from_inside()")
