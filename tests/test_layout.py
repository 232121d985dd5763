"""Imports point one way, and a name means one thing."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import factored_astar

PACKAGE = Path(factored_astar.__file__).parent


@pytest.fixture(scope="module")
def modules():
    """Each module's syntax, by its path in the package."""
    return {
        path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_bytes())
        for path in PACKAGE.rglob("*.py")
    }


def imported_by(module):
    """The paths of what it imports from the package, even inside functions or only for types."""
    for node in ast.walk(module):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                top, *path = (prefix + alias.name).split(".")
                if top == "factored_astar" and path:
                    yield tuple(path)


def test_no_packages_import_each_other_in_a_circle(modules):
    tops, needs = {path[0] for path in modules}, defaultdict(set)
    for path, module in modules.items():
        needs[path[0]] |= {target[0] for target in imported_by(module)} & tops - {path[0]}
    assert "pcfg" in needs["parser"]
    TopologicalSorter(needs).prepare()  # its error names the circle


def test_no_modules_import_each_other_in_a_circle(modules):
    def module_of(path):
        candidates = path, (*path, "__init__"), path[:-1], (*path[:-1], "__init__")
        return next(candidate for candidate in candidates if candidate in modules)

    needs = {path: set(map(module_of, imported_by(module))) for path, module in modules.items()}
    assert ("parser", "nltk_adapter") in needs["parser", "parser"]
    TopologicalSorter(needs).prepare()


def test_only_public_classes_share_a_name(modules):
    offered, homes = defaultdict(set), defaultdict(list)
    for path, module in modules.items():
        for node in module.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path)
            elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
                offered[path[0]].update(ast.literal_eval(node.value))
    assert "Parser" in offered["parser"]
    clashes = {
        name: [".".join(path) for path in paths]
        for name, paths in homes.items()
        if len(paths) > 1 and not all(name in offered[path[0]] for path in paths)
    }
    assert clashes == {}
