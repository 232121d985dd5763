"""What the kernels take for granted of numba and llvmlite, beyond their documented interfaces.

docs/development.md lists these. A release that changes one should fail here, and say which.
"""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import errors, event

from factored_astar._kernels import (
    boxing,
    cache,
    dispatchers,
    fallback,
    machine_code,
    pipelines,
    vectors,
)
from factored_astar._kernels.jit import inline, kernel, lean_inline, lean_kernel

ROOT = Path(__file__).parents[2]
OVERRIDDEN = {
    dispatchers.Kernel: ["_compile_for_args", "_numba_type_"],
    dispatchers._Callee: ["get_call_template", "add_overload"],
    cache.KernelCache: ["load_overload", "save_overload"],
    pipelines._Context: ["get_python_api", "get_executable"],
    pipelines._KernelLibrary: ["_optimize_functions"],
    pipelines._StepLibrary: ["_optimize_final_module", "_finalize_final_module"],
    boxing.Boxer: ["from_native_value"],
    boxing._ArrayBoxer: ["serialize_object", "unserialize"],
}


class Result(NamedTuple):
    values: np.ndarray
    count: int


def compiled(function):
    (only,) = function.overloads.values()
    return only


def code_of(function):
    return compiled(function).library.get_llvm_str()


@pytest.mark.parametrize(
    ("ours", "name"), [(ours, name) for ours, names in OVERRIDDEN.items() for name in names]
)
def test_what_is_overridden_exists_and_takes_the_same_arguments(ours, name):
    assert any(name in dispatchers.OVERRIDDEN.get(base, ()) for base in ours.__mro__)
    theirs = getattr(ours.__base__, name)
    if callable(theirs):
        inspect.signature(vars(ours)[name]).bind(*inspect.signature(theirs).parameters)


def test_the_manual_names_every_module_that_is_imported():
    manual, imported = (ROOT / "docs/development.md").read_text("utf-8"), set()
    for path in (ROOT / "factored_astar").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module == "numba.core":
                imported |= {f"numba.core.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("numba."):
                imported.add(node.module)
    assert imported and [name for name in imported if f"`{name}" not in manual] == []


def test_a_step_is_compiled_once_for_all_constants_and_only_into_its_caller():
    @inline
    def successor(number):
        return number + 1

    @kernel
    def caller(number):
        return successor(1) * successor(2) * successor(number)

    assert caller(3) == 24
    assert successor.signatures == []
    assert isinstance(compiled(successor._step).library, pipelines._StepLibrary)
    assert not re.search(r"\bcall\b.*successor", code_of(caller))
    assert successor(1) == 2


def test_lean_kernels_count_no_references_and_cannot_allocate():
    @lean_inline
    def first(result):
        return result.values[0]

    @lean_kernel
    def reading(result):
        return first(result)

    assert reading(Result(np.ones(1), 1)) == 1
    assert "NRT_" not in code_of(reading)
    with pytest.raises((errors.NumbaError, fallback.FallbackWarning), match="NRT"):
        lean_kernel(lambda: np.ones(1).sum())()


def test_a_branch_on_an_argument_that_is_none_is_not_compiled():
    @kernel
    def optional(result):
        if result is not None:
            return result.count
        return 0

    assert (optional(None), optional(Result(np.ones(1), 2))) == (0, 2)


def test_no_python_runs_while_a_result_is_converted():
    @kernel
    def nested():
        return Result(np.ones(2), 3), [np.zeros(1)], 1.5

    nested()
    frames = []
    sys.setprofile(lambda frame, what, _: frames.append(frame) if what == "call" else None)
    try:
        result, arrays, number = nested()
    finally:
        sys.setprofile(None)
    assert {frame.f_code.co_name for frame in frames} <= {"nested"}  # numba shows it to profilers
    assert (type(result), result.values.tolist(), result.count) == (Result, [1, 1], 3)
    assert (arrays[0].tolist(), number) == ([0], 1.5)
    assert sys.getrefcount(result) == sys.getrefcount(arrays)
    with pytest.raises(errors.TypingError, match="a kernel returns numbers"):
        kernel(lambda: "text")()


LOADER = """
import sys
from numba.core.registry import cpu_target
from factored_astar._kernels.machine_code import from_bytes

loaded = from_bytes(sys.stdin.buffer.read(), cpu_target.target_context)
print(loaded.entry_point(3).tolist(), "numba.np.linalg" in sys.modules)
"""


def test_machine_code_runs_in_another_process_without_the_compiler():
    @kernel
    def sevens(count):
        return np.full(count, 7)

    sevens(1)
    assert not compiled(sevens).library.has_dynamic_globals
    content = machine_code.to_bytes(compiled(sevens))
    command = [sys.executable, "-c", LOADER]
    done = subprocess.run(command, input=content, cwd=ROOT, capture_output=True)
    assert done.stdout.decode().strip() == "[7, 7, 7] False", done.stderr.decode()
    assert "numba.np.linalg" in sys.modules  # which shows that the compiler does import it


def test_the_cache_s_key_can_tell_processors_and_settings_apart():
    identity = kernel(lambda number: number)
    identity(1)
    _, processor, features = compiled(identity).codegen.magic_tuple()
    assert processor and isinstance(features, str)
    for setting in ("BOUNDSCHECK", "CACHE_DIR", "CPU_FEATURES", "DISABLE_JIT", "OPT"):
        assert hasattr(numba.config, setting)


def test_only_a_compilation_raises_the_event_that_announces_and_times_it():
    identity, timers = kernel(lambda number: number), [event.TimingListener() for _ in range(2)]
    for timer in timers:
        with event.install_listener("numba:compile", timer):
            identity(1)
    assert [timer.done for timer in timers] == [True, False]


def test_vector_types_inline_assembly_and_bit_counts_compile():
    @lean_kernel
    def doubled(array, floor):
        both = vectors.load(array, 0) + vectors.load(array, 0)
        vectors.store(array, 0, vectors.maximum(both, vectors.splat(np.int32(floor))))
        return vectors.following(floor), vectors.trailing_zeros(floor)

    array = np.arange(vectors.LANES, dtype=np.int32)
    assert doubled(array, 8) == (9, 3)
    assert array.tolist() == [max(2 * lane, 8) for lane in range(vectors.LANES)]
