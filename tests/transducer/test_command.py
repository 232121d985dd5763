import json
from pathlib import Path

import pytest

CASCADE = ["edits.txt", "lexicon.txt", "grammar.txt", "--characters"]


@pytest.fixture(autouse=True)
def among_the_examples(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2] / "examples" / "fst")


def records(result):
    assert result.exit_code == 0
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_text(run):
    result = run("fst", "compose", *CASCADE, "-k", 2, stdin="the cet\n")
    assert result.stdout == "the cat\t3.8\toptimal\nthe hat\t10.6\toptimal\n\n"


def test_the_batch_goes_on(run):
    result = run("fst", "compose", "grammar.txt", "--format=json", stdin="the dog\n\nthe cat\n")
    unknown, empty, good = records(result)
    assert (unknown["output"], unknown["cost"], empty["output"]) == (None, None, None)
    assert good == {"output": ["the", "cat"], "cost": 1.8, "exact": True, "bound": 1.8, "nodes": 3}
    assert result.stderr.splitlines() == [
        "warning: <stdin>:1: unknown symbol 'dog' at position 2",
        "warning: <stdin>:2: no path",
    ]
    assert run("fst", "compose", "grammar.txt", stdin="the\n").stdout == "\tInfinity\timpossible\n"


def test_a_limit_is_flagged(run):
    result = run("fst", "compose", *CASCADE, "--max-nodes", 3, stdin="the cat\n")
    assert result.stdout == "\tInfinity\tunproved\n"
    assert "limit of 3 nodes" in result.stderr


def test_a_projection(run):
    machines = ["plural.txt", "voicing.txt", "--project", "./voicing.txt", "classes.txt"]
    result = run("fst", "intersect", *machines, "-k2", "--format=json", stdin="k a t + z\n")
    (record,) = records(result)
    assert (record["output"], record["cost"]) == (list("kats"), 1)
    assert record["alternatives"] == [{"output": list("katiz"), "cost": 2}]


def test_tiers_acceptors_and_tables(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"free": "0 0 1 1\n0 0 1 2 1\n0", "one": "0 0 a <eps>\n0 1 <eps> b\n1", "in": "a"}
    for name, text in (files | {"table": "<eps> 0\na 1\nb 2", "bs": "0 0 b 4\n0"}).items():
        Path(name).write_text(text)
    shared = ["--symbols", "table", "--input", "in"]
    assert run("fst", "intersect", "free", "one", "--tier=one", *shared).stdout[:4] == "b\t1\t"
    assert run("fst", "compose", "free", "bs", "--acceptor=bs", *shared).stdout[:4] == "b\t5\t"
    own = ["--isymbols", "free", "table", "--input", "in"]
    assert run("fst", "compose", "free", *own).stdout[:4] == "1\t0\t"


def test_a_malformed_file(run, tmp_path):
    (tmp_path / "bad.txt").write_text("0 1 a b\n1 2 a b c\n2\n")
    result = run("fst", "compose", "edits.txt", tmp_path / "bad.txt", stdin="a\n")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "bad.txt:2: 'c' is not a weight" in result.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["compose"],
        ["compose", "-"],
        ["compose", "edits.txt", "--text=a", "--input=classes.txt"],
        ["compose", "edits.txt", "--text=a", "-o", "edits.txt"],
        ["compose", "edits.txt", "--acceptor", "other.txt"],
        ["intersect", "plural.txt", "--tier=plural.txt", "--project", "plural.txt", "classes.txt"],
    ],
)
def test_wrong_usage(run, arguments):
    assert run("fst", *arguments).exit_code == 2


def test_text_to_a_file_quietly(run, tmp_path):
    result = run("fst", "compose", *CASCADE, "--text", "teh cat\n?", "-qo", tmp_path / "out")
    assert (result.exit_code, result.stdout, result.stderr) == (0, "", "")
    assert (tmp_path / "out").read_text() == "the cat\t7.8\toptimal\n\tInfinity\timpossible\n"


@pytest.mark.slow
def test_jobs_keep_the_order_of_results_and_warnings(run):
    lines = "teh cet sat\n?\nthe mt\n" * 60
    one, two = (run("fst", "compose", *CASCADE, "--jobs", n, stdin=lines) for n in (1, 2))
    assert (one.stdout, one.stderr) == (two.stdout, two.stderr)
    assert one.stdout.count("optimal") == 120


def test_inverse_runs_the_chain_backwards(run, tmp_path):
    (tmp_path / "first").write_text("0 0 a b\n0")
    (tmp_path / "second").write_text("0 0 b c 2\n0")
    machines = [tmp_path / "first", tmp_path / "second"]
    assert run("fst", "compose", *machines, "--inverse", "--text=c").stdout == "a\t2\toptimal\n"
