"""The manual's examples, run page by page in a scratch folder.

A `python` block must run. In a `console` block, each `$ command` must print what follows it on
standard output, where `...` stands for anything. `sh` blocks are not run.
"""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
LINK = re.compile(r"\]\((?!https?:|#)([^)#]+)")
PAGES = [ROOT / "README.md", ROOT / "models/README.md", *sorted(ROOT.glob("docs/*.md"))]


def names(pages):
    return [str(page.relative_to(ROOT)) for page in pages]


RUNNABLE = [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))]


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("page", RUNNABLE, ids=names(RUNNABLE))
@pytest.mark.slow
def test_examples_run_and_print_what_they_show(page, tmp_path, monkeypatch):
    for folder in ("grammars", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    namespace = {"__name__": "example"}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "console":
            for command, shown in COMMAND.findall(text):
                result = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8")
                assert result.returncode == 0, f"{command}\n{result.stderr}"
                assert matches(shown, result.stdout), f"{command}\n{result.stdout}"
        elif text.startswith(">>>"):
            examples = doctest.DocTestParser().get_doctest(text, namespace, page.name, None, 0)
            runner = doctest.DocTestRunner(
                optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            )
            assert runner.run(examples, clear_globs=False).failed == 0
            namespace = examples.globs
        else:
            exec(compile(text, page.name, "exec"), namespace)


def matches(shown, printed):
    def trimmed(text):
        return "\n".join(line.rstrip() for line in text.strip("\n").splitlines())

    pattern = ".*".join(map(re.escape, trimmed(shown).split("...")))
    return re.fullmatch(pattern, trimmed(printed), re.DOTALL) is not None


@pytest.mark.parametrize("page", PAGES, ids=names(PAGES))
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    assert [link for link in LINK.findall(prose) if not (page.parent / link).exists()] == []
