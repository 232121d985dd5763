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


def test_a_function_that_gives_nothing_is_pointed_out(run, model):
    train = "loglinear", "train", "-o", model, *FUNCTION
    assert "preposition gave no feature" in run(*train, JSONL).stderr
    assert "gave no feature" not in run(*train, *GRAMMAR, TREES).stderr


@pytest.mark.parametrize("verb", ["train", "crossval"])
def test_unambiguous_sentences_leave_nothing_to_learn(run, model, verb):
    result = run("loglinear", verb, *GRAMMAR, "-o", model, "--text", "(S (NP Kim) (VP (V slept)))")
    assert result.exit_code == 1 and "nothing to learn" in result.stderr and not model.exists()


def test_eval_scores_what_select_chooses(run, model):
    run("loglinear", "train", *GRAMMAR, TREES, "-o", model)
    gold = TREES.read_text().splitlines()[1:6]
    given = (*GRAMMAR, "--text", "\n".join(gold), "-m", model)
    chosen = run("loglinear", "select", *given).stdout.splitlines()
    rows = json.loads(run("loglinear", "eval", *given, "--format", "json").stdout)
    assert rows["model"]["correct"] == sum(map(str.__eq__, chosen, gold)) < len(gold)
    assert rows["model"]["neg_log_pl"] < rows["baseline"]["neg_log_pl"]


def test_a_model_of_other_features_is_pointed_out(run, model):
    run("loglinear", "train", JSONL, "-o", model)
    for verb in ("select", "eval"):
        assert "knows none" in run("loglinear", verb, *GRAMMAR, TREES, "-m", model).stderr


@pytest.mark.slow
def test_jobs_change_no_result_or_message(run, model):
    trees = TREES.read_text() * 3 + "(S (NP Kim)\n(S (NP Kim) (VP slept))\n"
    for words in [
        ("forest", "parses", *GRAMMAR),
        ("loglinear", "crossval", *GRAMMAR, *FUNCTION, "--folds", 2, "--estimator", "conditional"),
    ]:
        one, two = (run(*words, "--text", trees, "--jobs", jobs) for jobs in (1, 2))
        assert (one.stdout, one.stderr, one.exit_code) == (two.stdout, two.stderr, 1)
        assert one.stdout and "lacks a closing bracket" in one.stderr


def test_a_missing_file_costs_only_itself_unless_a_model_is_made(run, model):
    result = run("forest", "info", "missing.jsonl", JSONL, "--json")
    assert [json.loads(line)["parses"] for line in result.stdout.splitlines()] == [2, 2, 3]
    assert result.exit_code == 1 and "missing.jsonl" in result.stderr
    assert run("loglinear", "train", JSONL, "missing.jsonl", "-o", model).exit_code == 1
    assert not model.exists()


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ('{"a": NaN}', "that of 'a' is nan"),
        ('{"a": "1"}', "that of 'a' is '1'"),
        ("[1, true]", "that of 1 is True"),
        ('{"a": 1, "a": 2}', "'a' is given twice"),
        ("null", "an object or a list"),
    ],
)
def test_a_spoilt_model_is_refused(run, model, weights, message):
    model.write_text(
        f'{{"format": "factored-astar loglinear", "version": 1, "weights": {weights}}}'
    )
    result = run("loglinear", "select", JSONL, "-m", model)
    assert (result.exit_code, result.stdout) == (1, "") and message in result.stderr
