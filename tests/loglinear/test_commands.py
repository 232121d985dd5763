import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
GRAMMAR = ("--grammar", ROOT / "grammars/telescope.fcfg")
TREES = ROOT / "examples/telescope.trees"
JSONL = ROOT / "examples/parses.jsonl"
FUNCTION = ("--feature-function", f"{ROOT}/examples/telescope_features.py:preposition")


@pytest.fixture
def model(tmp_path):
    return tmp_path / "model.json"


def test_count_has_a_line_for_each_line(run, tmp_path):
    (grammar := tmp_path / "g.cfg").write_text("S -> S S | 'a' | C\nC -> C | 'c'")
    result = run("forest", "count", grammar, stdin="a a a\n\nz\nc\na\n")
    assert (result.stdout.split(), result.exit_code) == (["2", "0", "0", "error", "1"], 1)
    assert "warning: <stdin>:3: unknown word 'z'" in result.stderr
    assert "error: <stdin>:4: the forest is cyclic" in result.stderr


def test_info_prints_a_count_of_any_length(run):
    edges = [{"head": 0}] * 10 + [{"head": n + 1, "children": [n, n]} for n in range(13)]
    result = run("forest", "info", stdin=json.dumps({"root": 13, "edges": edges}))
    assert result.stdout.splitlines()[1].split("\t")[1] == "1" + "0" * 8192


def test_a_listed_parse_is_training_data(run, model):
    words = "Kim saw dogs with Sandy"
    title, *trees = run("forest", "parses", *GRAMMAR, stdin=words).stdout.splitlines()
    assert title == f"# {words}: 2 parses"
    for tree in trees:
        run("loglinear", "train", *GRAMMAR, "-o", model, stdin=f"{title}\n{tree}")
        assert run("loglinear", "select", *GRAMMAR, "-m", model, stdin=words).stdout == tree + "\n"


@pytest.mark.parametrize("estimator", ["conditional", "max-correct"])
def test_a_users_feature_decides_attachment(run, model, estimator):
    options = (*GRAMMAR, *FUNCTION)
    run(
        "loglinear",
        "train",
        *options,
        TREES,
        "-o",
        model,
        "--estimator",
        estimator,
        "--features",
        "",
    )
    lines = "Kim saw dogs of Sandy\n\nKim saw dogs with Sandy\nsaw Kim"
    result = run("loglinear", "select", *options, "-m", model, stdin=lines)
    low, blank, high, unparsed = result.stdout.splitlines()
    assert "(NP (NP (N dogs))" in low and "(VP (VP" in high and blank == unparsed == ""
    assert result.stderr == "warning: sentence 4 has no parse\n"
    assert (
        "kind preposition" in run("loglinear", "select", *GRAMMAR, "-m", model, stdin=lines).stderr
    )


def test_select_in_json(run, model):
    run("loglinear", "train", JSONL, "-o", model)
    result = run(
        "loglinear", "select", "-m", model, "--json", "-k", 5, stdin=JSONL.read_text() + "{"
    )
    *records, bad = map(json.loads, result.stdout.splitlines())
    assert [r["parse"] for r in records] == [
        "statement",
        "(wide old both)",
        "site=verb role=instrument",
    ]
    for record in records:
        ranked = [record, *record["alternatives"]]
        assert len(ranked) == record["parses"]
        assert sum(r["probability"] for r in ranked) == pytest.approx(1)
    assert result.exit_code == 1 and "<stdin>:4: not JSON" in bad["error"]


def test_crossval_and_diagnose(run):
    result = run("loglinear", "crossval", "--json", "--folds", 3, stdin=JSONL.read_text() * 6)
    rows = {name: row["correct"] for name, row in json.loads(result.stdout).items()}
    assert rows == pytest.approx({"baseline": 8, "conditional": 18, "max-correct": 18})
    kinds = json.loads(run("loglinear", "diagnose", JSONL, "--json").stdout)
    assert kinds["pseudo_minimal"] == ["imperative", "low"]


def test_training_goes_on_past_bad_trees(run, model):
    bad = "(S (NP Kim) (VP slept))\n(S (NP Kim)\n"
    result = run("loglinear", "train", *GRAMMAR, "-o", model, stdin=bad + TREES.read_text())
    assert "<stdin>:1: the gold parse is not in the forest" in result.stderr
    assert "<stdin>:2: this tree lacks a closing bracket" in result.stderr
    assert "from 7 sentences" in result.stderr and model.exists() and result.exit_code == 1


def test_mistakes_get_one_line(run, model, tmp_path):
    (plugin := tmp_path / "f.py").write_text("def f(tree):\n    return tree.nothing\n")
    (data := tmp_path / "data.jsonl").write_text(JSONL.read_text())
    for arguments, message in [
        ((TREES, "-o", model), "need a grammar (--grammar)"),
        ((*GRAMMAR, ROOT / "examples/telescope.txt", "-o", model), "no sentence has a gold parse"),
        ((data, "-o", data), "is also an input"),
        ((JSONL, "-o", model, "--sigma", "nan"), "sigma must be positive"),
        ((*GRAMMAR, TREES, "-o", model, "--feature-function", f"{plugin}:g"), "no function g"),
        ((*GRAMMAR, TREES, "-o", model, "--feature-function", f"{plugin}:f"), "f.py:2: Attribute"),
    ]:
        result = run("loglinear", "train", *arguments)
        assert result.exit_code == 1 and message in result.stderr and not model.exists()
