import json

import pytest

from factored_astar.evaluation.evalb import Settings

GOLD = """\
( (S (NP-SBJ (NNS Ships)) (VP (VBP dock) (NP (-NONE- *))) (. .)) )
( (CODE (SYM <turn>)) )
( (S (NP-SBJ (PRP We)) (VP (VBD saw) (NP (JJ old) (NNS ships))) (. .)) )
"""
SHORT = "(ROOT (S (NP (NNS Ships)) (VP (VBP dock)) (. .)))\n"
LONG = "(ROOT (S (NP (PRP We)) (VP (VBD saw) (ADJP (JJ old)) (NP (NNS ships))) (. .)))\n"


@pytest.fixture
def evaluate(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gold.mrg").write_text(GOLD)

    def invoke(parsed, *options):
        (tmp_path / "parsed.mrg").write_text(parsed)
        return run("eval", "gold.mrg", "--parsed", "parsed.mrg", *options)

    return invoke


def test_a_distributed_treebank_is_normalised(evaluate):
    assert json.loads(evaluate(SHORT + LONG, "--json").stdout) == pytest.approx(
        {
            "sentences": 2,
            "precision": 75,
            "recall": 600 / 7,
            "f1": 80,
            "exact_match": 50,
            "tagging": 100,
            "dependency_accuracy": 500 / 6,
        }
    )


@pytest.mark.parametrize("parsed", [SHORT, SHORT + LONG, GOLD])
def test_the_parses_may_cover_all_the_gold_trees_or_only_the_short_ones(evaluate, parsed):
    summary = json.loads(evaluate(parsed, "--max-length", 3, "--json").stdout)
    assert (summary["sentences"], summary["f1"]) == (1, 100)


def test_breakdowns_and_the_bootstrap(evaluate):
    options = ["--by", "label", "--by", "length", "--against", "gold.mrg"]
    summary = json.loads(evaluate(SHORT + LONG, *options, "--json").stdout)
    assert [row["label"] for row in summary["by_label"]] == ["NP", "S", "VP", "ADJP"]
    assert summary["by_length"][0]["f1"] == 80
    assert summary["against"]["f1"]["difference"] == -20
    lines = [line.split() for line in evaluate(SHORT + LONG, *options).stdout.splitlines()]
    assert ["NP", "3", "3", "2", "66.67", "66.67", "66.67"] in lines
    assert lines[-4][:4] == ["F1", "80.00", "100.00", "-20.00"]


def test_head_rules_decide_the_dependencies(evaluate, tmp_path):
    (tmp_path / "left.heads").write_text("* right\nNP left\nVP left\n")
    (tmp_path / "right.heads").write_text("* right\n")
    results = [
        json.loads(evaluate(SHORT + LONG, "--head-rules", name, "--json").stdout)
        for name in ("left.heads", "right.heads")
    ]
    assert [result["dependency_accuracy"] for result in results] == pytest.approx([500 / 6, 100])


def test_a_failed_parse_is_counted_and_mentioned(evaluate):
    result = evaluate(SHORT + "(())\n", "--json")
    assert json.loads(result.stdout)["recall"] == pytest.approx(300 / 7)
    assert "1 of the trees are empty" in result.stderr


def test_evalb_takes_trees_as_written(evaluate):
    result = evaluate(SHORT + LONG, "--evalb", "--json")
    summary = json.loads(result.stdout)
    assert summary["recall"] == pytest.approx(600 / 9)
    assert summary["dependency_accuracy"] == pytest.approx(500 / 6)
    assert "unlabelled outer brackets" in result.stderr


@pytest.mark.parametrize(
    ("parsed", "options", "message"),
    [
        (LONG, [], "parsed.mrg: 1 trees for 2 gold trees; tree 1 is the first of another length"),
        (SHORT + LONG.replace("old", "new"), [], "parsed.mrg: tree 2: word 3 is 'new'"),
        (SHORT + LONG[:-2], [], "parsed.mrg:2: this tree lacks a closing bracket"),
        ("", [], "parsed.mrg: no trees found"),
        (SHORT, ["--max-length", 2], "no gold tree has 1 to 2 tokens"),
        (SHORT, ["--evalb", "absent.prm"], "absent.prm: cannot read"),
    ],
)
def test_bad_input_gets_one_line(evaluate, parsed, options, message):
    result = evaluate(parsed, *options)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr


@pytest.mark.parametrize(
    "options", [["--model", "bundled"], ["--search", "uniform"], ["--evalb", "--by", "label"]]
)
def test_wrong_usage(evaluate, options):
    assert evaluate(SHORT + LONG, *options).exit_code == 2


@pytest.mark.parametrize(("name", "f1"), [("craft", 83.0), ("gum", 79.6)])
def test_the_stanford_parsers_figures_and_evalbs_whole_report(run, corpora, name, f1):
    stem = corpora / "reference" / f"{name}-test.stanford-factored"
    command = ["eval", corpora / "benchmark" / name / "test.mrg", "--parsed", f"{stem}.mrg"]
    assert round(json.loads(run(*command, "--json").stdout)["f1"], 1) == f1
    expected = stem.with_name(f"{stem.name}.evalb").read_text()
    assert run(*command, "--evalb").stdout == expected


def test_the_default_settings_are_those_of_the_reference_reports(corpora):
    assert Settings.load(corpora / "reference" / "evalb.prm") == Settings.load()
