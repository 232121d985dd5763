"""A `lean_inline` step has no entry for Python: calling one from there would crash the process."""

import ast
from pathlib import Path

import factored_astar

PACKAGE = Path(factored_astar.__file__).parent
COMPILERS = {"kernel", "inline", "lean_kernel", "lean_inline"}


def functions(module):
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef):
            yield node, {getattr(decorator, "id", None) for decorator in node.decorator_list}


def test_only_kernels_call_lean_steps():
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): ast.parse(
            path.read_bytes()
        )
        for path in PACKAGE.rglob("*.py")
    }
    steps = {
        name: {function.name for function, marks in functions(module) if "lean_inline" in marks}
        for name, module in modules.items()
    }
    assert any(steps.values())
    calls = []
    for name, module in modules.items():
        visible = set(steps[name])
        for node in ast.walk(module):
            if isinstance(node, ast.ImportFrom):
                visible |= {alias.name for alias in node.names} & steps.get(node.module, set())
        calls += [
            f"{name}.{function.name} calls {node.func.id}"
            for function, marks in functions(module)
            for node in ast.walk(function)
            if not marks & COMPILERS
            and isinstance(node, ast.Call)
            and getattr(node.func, "id", None) in visible
        ]
    assert calls == []
