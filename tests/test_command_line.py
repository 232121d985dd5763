"""The convention of docs/command-line.md, checked on every command."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest

from factored_astar.cli import cli

ROOT = Path(__file__).parents[1]
SHORT = {"--model": "-m", "--grammar": "-g", "--output": "-o", "--quiet": "-q"}


def leaves(command, path=()):
    if not isinstance(command, click.Group):
        yield " ".join(path), command
        return
    context = click.Context(command)
    for name in command.list_commands(context):
        yield from leaves(command.get_command(context, name), (*path, name))


def options_of(command):
    return {name: one for one in command.params for name in one.opts if name.startswith("-")}


def documented():
    """The options that the manual's table marks for each command."""
    page = (ROOT / "docs/command-line.md").read_text("utf-8")
    table = re.search(r"^\| Command \|.*?\n\n", page, re.MULTILINE | re.DOTALL)[0]
    heading, _, *rows = (line.split("|")[1:-1] for line in table.strip().splitlines())
    flags = [cell.strip(" `") for cell in heading[1:]]
    return flags, {
        name: {flag for flag, cell in zip(flags, cells, strict=True) if cell.strip()}
        for names, *cells in rows
        for name in re.findall("`(.*?)`", names)
    }


COMMANDS = dict(leaves(cli))
each_command = pytest.mark.parametrize("name", COMMANDS)


@each_command
def test_shared_options_are_spelt_and_behave_alike(name):
    options = options_of(COMMANDS[name])
    assert {"-o", "-q"} <= options.keys()
    for long, short in SHORT.items():
        assert options.get(long) is options.get(short)
    assert options["-q"].is_flag
    assert options["-o"].required == name.endswith("train")
    if not name.endswith("train"):
        assert "json" in options["--format"].type.choices
    if "--jobs" in options:
        assert (options["--jobs"].default, options["--jobs"].type.min) == (1, 1)


def test_the_manual_lists_each_commands_shared_options():
    flags, listed = documented()
    assert listed == {name: options_of(one).keys() & flags for name, one in COMMANDS.items()}


@each_command
def test_help_explains_every_option_and_its_examples_are_valid(name):
    command = COMMANDS[name]
    for option in options_of(command).values():
        assert option.help or isinstance(option.type, click.Choice), option.name
    text = command.help.replace("\\\n", " ")
    examples = re.findall(rf"factored-astar {name}\b((?:'.*?'|[^\n>|])*)", text)
    assert examples
    for example in examples:
        with click.Context(command) as context:
            command.parse_args(context, shlex.split(example))


@pytest.mark.parametrize(
    "words",
    [
        "score --text '(S (NP (NNS Ships)) (VP (VBP dock)))'",
        "eval examples/gold.mrg --parsed examples/parsed.mrg",
        "describe grammars/telescope.fcfg",
        "fst compose examples/fst/plural.txt --text 'no such'",
        "forest count -g grammars/telescope.fcfg --text 'Kim who'",
        "forest parses examples/parses.jsonl",
        "forest info examples/parses.jsonl",
        "loglinear diagnose examples/parses.jsonl",
    ],
)
def test_json_goes_quietly_to_a_file(run, words, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    words = [*shlex.split(words), "--format", "json"]
    printed, filed = run(*words), run(*words, "-q", "-o", tmp_path / "out")
    assert (filed.exit_code, filed.stdout, filed.stderr) == (0, "", "")
    assert (tmp_path / "out").read_text("utf-8") == printed.stdout != ""
    assert all(isinstance(json.loads(line), dict) for line in printed.stdout.splitlines())


@pytest.mark.parametrize(
    "words",
    [
        "score FILE",
        "score FOLDER",
        "eval examples/gold.mrg --parsed FILE",
        "fst compose examples/fst/plural.txt --input FILE",
        "forest count -g grammars/telescope.fcfg FILE",
        "loglinear crossval FILE",
    ],
)
def test_no_input_is_overwritten(run, words, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (file := tmp_path / "in.mrg").write_text("(S (NN a))\n")
    paths = {"FILE": file, "FOLDER": tmp_path}
    result = run(*(paths.get(word, word) for word in words.split()), "-o", file)
    assert result.exit_code == 2 and file.read_text() == "(S (NN a))\n"


def test_standard_input_is_not_overwritten(tmp_path):
    (file := tmp_path / "in.txt").write_text("We left.\n")
    with file.open() as stream:
        command = [sys.executable, "-m", "factored_astar", "parse", "-o", file]
        result = subprocess.run(command, stdin=stream, capture_output=True, check=False)
    assert result.returncode == 2 and file.read_text() == "We left.\n"


def test_score_keeps_the_trees_before_a_malformed_one(run):
    result = run("score", "--text", "(S (NP (NNS Ships)) (VP (VBP dock)))\n(S (NP Ships dock))")
    assert json.loads(result.stdout)["total"] is not None
    assert result.exit_code == 1 and "--text:2: the tag NP" in result.stderr


@pytest.mark.slow
def test_score_in_several_processes(run):
    trees = (ROOT / "examples/gold.mrg").read_text("utf-8") + "(ZZ (NN a))"
    one, two = run("score", stdin=trees), run("score", "--text", trees, "--jobs", 2)
    assert one.stdout == two.stdout and len(one.stdout.splitlines()) == 4


@pytest.mark.parametrize(
    ("path", "facts"),
    [
        ("tests/parser/released/v1-counts.model", {"format_version": 1, "estimator": "counts"}),
        ("tests/lcfrs/version1.model", {"kind": "LCFRS parser", "format_version": 1}),
        ("tests/loglinear/version1.json", {"kind": "log-linear model", "features": 2}),
        ("grammars/telescope.fcfg", {"kind": "feature grammar", "start": "S"}),
        ("examples/fst/grammar.txt", {"kind": "transducer", "dialect": "openfst"}),
        ("examples/fst/bigrams.arpa", {"kind": "language model", "input_symbols": 5}),
    ],
)
def test_describe_knows_each_kind_of_model(run, path, facts):
    assert json.loads(run("describe", ROOT / path, "--json").stdout).items() >= facts.items()
    lines = run("describe", "-m", ROOT / path).stdout.splitlines()
    rows = [re.split(r"  +", line) for line in lines]
    assert all([key.replace("_", " "), str(value)] in rows for key, value in facts.items())


def test_describe_spells_out_what_would_control_a_terminal(run, tmp_path):
    name = "a\x1b[2J\x9bb"
    model = json.loads((ROOT / "tests/loglinear/version1.json").read_text("utf-8"))
    (path := tmp_path / "m.json").write_text(json.dumps(model | {"weights": {name: 1}}))
    table, record = (run("describe", path, *form).stdout for form in ([], ["--json"]))
    assert r"a␛[2J\x9bb" in table
    assert record.isascii() and name in json.loads(record)["largest_weights"]


@pytest.mark.parametrize(
    "words", ["forest parses", "forest info", "loglinear diagnose", "loglinear select -m MODEL"]
)
def test_forests_and_messages_are_spelt_out_too(run, words, tmp_path):
    name = "a\x1b]0;b\x07\x9b"
    parses = [{"label": name, "features": {name: 1}}, {"features": {}}]
    (path := tmp_path / f"{name[:2] * (sys.platform != 'win32')}in.jsonl").write_text(
        json.dumps({"id": name, "candidates": parses, "gold": [0]}) + "\n{\n"
    )
    model = json.loads((ROOT / "tests/loglinear/version1.json").read_text("utf-8"))
    (tmp_path / "m.json").write_text(json.dumps(model | {"weights": {name: 1}}))
    words = [tmp_path / "m.json" if word == "MODEL" else word for word in words.split()]
    for form, spelling in ("text", r"a␛]0;b␇\x9b"), ("json", r"a\u001b]0;b\u0007\u009b"):
        result = run(*words, path, "--format", form)
        assert spelling in result.stdout and "in.jsonl:2" in result.stderr
        assert not set(result.output) & set("\x1b\x07\x9b")


def test_describe_takes_an_acceptor(run, tmp_path):
    (path := tmp_path / "m.txt").write_text("0 1 a\n1 2 b\n2\n")
    assert "--acceptor" in run("describe", path).stderr
    assert json.loads(run("describe", path, "--acceptor", "--json").stdout)["arcs"] == 2


def test_describe_refuses_what_is_no_model(run):
    result = run("describe", ROOT / "README.md")
    assert result.exit_code == 1 and "not a factored-astar model" in result.stderr
