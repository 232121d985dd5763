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


@pytest.mark.parametrize("root", ["S1", "VROOT", "Top", "SENTENCE"])
def test_another_parsers_root_is_no_phrase(evaluate, root):
    summary = json.loads(evaluate((SHORT + LONG).replace("ROOT", root), "--json").stdout)
    assert summary["precision"] == 75


def test_a_wrong_phrase_at_the_top_is_no_root(evaluate):
    summary = json.loads(evaluate((SHORT + LONG).replace("ROOT", "FRAG"), "--json").stdout)
    assert summary["precision"] == 60


@pytest.mark.parametrize("parsed", ["\n" + LONG, SHORT + "\n", SHORT + "\n\n\n"])
def test_a_blank_line_is_a_failed_parse(evaluate, parsed):
    summary = json.loads(evaluate(parsed, "--evalb", "--json").stdout)
    assert (summary["valid_sentences"], summary["skipped_sentences"]) == (1, 1)
    assert "1 of the trees are empty" in evaluate(parsed).stderr


def test_gold_may_follow_evalb(evaluate, run, tmp_path):
    expected = evaluate(SHORT + LONG, "--evalb").stdout
    assert run("eval", "--evalb", "gold.mrg", "--parsed", "parsed.mrg").stdout == expected
    assert run("eval", "--parsed", "parsed.mrg", "--evalb", "-", stdin=GOLD).stdout == expected
    (tmp_path / "my.prm").write_text("LABELED 0\n")
    assert run("eval", "--evalb", "my.prm", "--parsed", "parsed.mrg").exit_code == 2
    result = run("eval", "--evalb", "my.prm", "parsed.mrg", "--parsed", "parsed.mrg")
    assert "scores the root ROOT as a phrase" in result.stderr


def test_function_tags_are_scored_apart_where_both_sides_have_them(evaluate):
    plain = json.loads(evaluate(SHORT + LONG, "--json").stdout)
    parsed = SHORT.replace("(NP", "(NP-SBJ-TMP-1") + LONG.replace("ADJP", "ADJP-PRD")
    summary = json.loads(evaluate(parsed, "--by", "function", "--json").stdout)
    table = [(row["label"], row["gold"], row["matched"]) for row in summary.pop("by_function")]
    assert table == [("SBJ", 2, 1), ("TMP", 0, 0)]
    assert summary == plain | {f"function_{name}": 50 for name in ("precision", "recall", "f1")}


@pytest.mark.parametrize("options", [[], ["--evalb"]])
def test_gold_trees_are_read_in_their_own_convention(evaluate, tmp_path, options):
    gold = "( (IP-MAT (NP-SBJ (N-N Hund$-hundur) (D-N $urinn-hinn)) (VBDI fór-fara)) (ID T,.1))"
    (tmp_path / "gold.mrg").write_text(gold)
    parsed = "( (IP (NP (N-A Hundurinn)) (VBDI fór)))"
    result = evaluate(parsed, "--json", *options)
    assert [json.loads(result.stdout)[key] for key in ("f1", "tagging")] == [100, 50]
    assert (result.stderr, evaluate(parsed, "-q").stderr) == ("gold trees read as IcePaHC\n", "")
