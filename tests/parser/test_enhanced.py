"""`--dependencies enhanced`, through the commands and Python."""

import json
import subprocess
import sys

import pytest

from factored_astar import InputError
from factored_astar.parser.options import Options
from factored_astar.parser.sentence import Sentence
from factored_astar.parser.task import Parsing
from tests.parser.conftest import toy_parser
from tests.parser.test_universal import AWKWARD_TEXT

TEXT = "She wants to sail to Oban."
DEPS = ["2:nsubj|4:nsubj:xsubj", "0:root", "4:mark", "2:xcomp", "6:case", "4:obl:to", "2:punct"]


def printed(run, form, dependencies):
    return run("parse", "--text", TEXT, "--format", form, "--dependencies", dependencies).stdout


def test_python_gives_deps_only_when_asked(english):
    assert english.parse(TEXT, dependencies="enhanced").ud.deps == DEPS
    assert english.parse(TEXT, dependencies="ud").ud.deps is None
    assert english.parse([], dependencies="enhanced").ud.deps == []


def test_json_gains_one_list(run):
    basic, enhanced = (json.loads(printed(run, "json", kind)) for kind in ("ud", "enhanced"))
    assert enhanced["ud"].pop("deps") == DEPS and enhanced == basic


def test_conllu_is_the_default_format(run):
    lines = run("parse", "--text", TEXT, "--dependencies", "enhanced").stdout.splitlines()
    assert [line.split("\t")[8] for line in lines if "\t" in line] == DEPS


@pytest.mark.parametrize("form", ["ptb", "lexicalised", "pretty", "svg", "html"])
def test_other_formats_show_what_they_do_for_ud(run, form):
    assert printed(run, form, "enhanced") == printed(run, form, "ud") != ""


@pytest.mark.slow
def test_awkward_text_passes_the_official_validator(run, tmp_path):
    output = tmp_path / "out.conllu"
    run("parse", "--dependencies", "enhanced", "-o", output, stdin=f"{TEXT}\n\n{AWKWARD_TEXT}")
    validator = [sys.executable, "-c", "import sys, udtools.cli as c; sys.exit(c.main())"]
    check = subprocess.run(
        [*validator, "--lang", "en", "--level", "2", output], capture_output=True, text=True
    )
    assert check.returncode == 0 and "PASSED" in check.stderr, check.stderr


def test_a_failed_sentence_has_a_graph_too(english):
    task = Parsing(english._model, Options(dependencies="enhanced"))
    assert task.stand_in(Sentence(["a", "b"]), "failed").ud.deps == ["0:root", "1:dep"]


def test_a_model_without_ud_is_refused():
    with pytest.raises(InputError, match="no Universal Dependencies"):
        toy_parser("counts").parse(TEXT, dependencies="enhanced")
