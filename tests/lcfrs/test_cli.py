import json

import pytest

from factored_astar._files import bundled
from factored_astar.lcfrs import TreebankParser
from tests.lcfrs.treebanks import SAMPLE

GRAMMARS = bundled("grammars/lcfrs")
TAGGED = "Jan/noun slaapt/verb ./punct"


@pytest.fixture(scope="module")
def model(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("lcfrs") / "dutch.model"
    assert run("lcfrs", "train", SAMPLE, "-o", path).exit_code == 0
    return path


def records(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_one_record_for_each_line(run, model):
    lines = [TAGGED, "", "1/2/noun :)/odd", "no tags", "a/noun " * 10_001, TAGGED]
    result = run("lcfrs", "parse", "--model", model, "--format", "json", stdin="\n".join(lines))
    found = records(result)
    assert list(found[0]) == ["tokens", "tags", "tree", "score", "exact", "edges"]
    assert [record["exact"] for record in found] == [True, True, False, False, False, True]
    assert found[2]["tokens"] == ["1/2", ":)"] and "1=:-RRB-" in found[2]["tree"]
    for message in (":3: the model does not know the tag 'odd'", ":4: 'no' is not word/TAG"):
        assert message in result.stderr
    assert ":5: more than the limit" in result.stderr and "3 of 6" in result.stderr
    assert result.exit_code == 1


def test_a_bracket_s_tag_may_be_spelt_as_in_the_treebank(run, tmp_path):
    (trees := tmp_path / "t.mrg").write_text("(S (-LRB- -LRB-) (NN a) (-RRB- -RRB-))\n")
    run("lcfrs", "train", trees, "-o", tmp_path / "m", "--estimator", "counts")
    parse = "lcfrs", "parse", "-m", tmp_path / "m", "--format", "json"
    (record,) = records(run(*parse, "--text", "(/-LRB- a/NN )/)"))
    assert record["exact"]


@pytest.mark.parametrize("layout", ["discbracket", "export"])
def test_parses_can_be_scored(run, model, tmp_path, layout):
    result = run("lcfrs", "parse", "--model", model, "--input", "trees", SAMPLE, "--format", layout)
    (tmp_path / "parsed").write_text(result.stdout)
    options = "--json", "--max-length", 6
    (scored,) = records(run("lcfrs", "eval", SAMPLE, "--parsed", tmp_path / "parsed", *options))
    (direct,) = records(run("lcfrs", "eval", SAMPLE, "--model", model, *options))
    assert direct == scored | {"proved_exact": 100}
    assert (scored["sentences"], scored["f1"], scored["discontinuous"]["gold"]) == (6, 100, 2)


def test_budgets_are_flagged(run, model):
    for option in ("--max-edges", "--max-length"):
        result = run("lcfrs", "parse", "--model", model, "--text", TAGGED, option, 2)
        assert result.exit_code == 0 and "2=." in result.stdout
        assert result.stderr == "warning: 1 of 1 sentences were not proved exact\n"


def test_a_written_grammar(run):
    text = "Kim likes winters in Oslo\nKim snores\n\n"
    options = "-g", GRAMMARS / "english.tag", "-k", 5, "--format", "json"
    result = run("lcfrs", "parse", *options, stdin=text)
    ambiguous, unknown, blank = records(result)
    assert (ambiguous["count"], ambiguous["alternatives"][0]["score"]) == (2, -1)
    assert (unknown["tree"], unknown["exact"], blank["tree"]) == (
        "(ROOT 0=Kim 1=snores)",
        False,
        "",
    )
    assert ":2: no derivation; the grammar has no word 'snores'" in result.stderr


def test_a_bad_lattice_does_not_end_the_batch(run, tmp_path):
    (tmp_path / "bad").write_text("0 1 dat\n1 x Jan\n")
    files = tmp_path / "bad", SAMPLE.with_name("speech.lattice")
    result = run("lcfrs", "parse", "-g", GRAMMARS / "dutch.lcfrs", "--input", "lattice", *files)
    blank, best = result.stdout.splitlines()
    assert blank == "" and "2=Piet" in best
    assert result.exit_code == 1 and "bad:2: 'x' is not a state" in result.stderr


def test_range_concatenation_prints_derivations(run):
    arguments = "lcfrs", "parse", "-g", GRAMMARS / "powers.rcg", "--text", "a a"
    assert run(*arguments).stdout == "(S <a a> (S <a>) (Equal <a, a>))\n"
    assert "derives no tree" in run(*arguments, "--format", "export").stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["parse"], 2, "either"),
        (["parse", "--model", "m", "-k", 2], 2, "need --grammar"),
        (["parse", "--model", "m", "--input", "tokens"], 2, "needs --grammar"),
        (["parse", "-g", "g", "--max-length", 9], 2, "need --model"),
        (["parse", "-g", "g", "--text", "a", "file"], 2, "--text cannot"),
        (["eval", SAMPLE], 2, "either"),
        (["parse", "--model", SAMPLE], 1, "not a factored-astar lcfrs model"),
        (["parse", "-g", SAMPLE], 1, "dutch.discbracket:1: expected a name"),
        (["train", SAMPLE, "-o", "no/such/folder"], 1, "cannot write"),
        (["eval", SAMPLE, "--parsed", SAMPLE, "--max-length", 1], 1, "no gold sentence"),
    ],
)
def test_mistakes(run, arguments, status, message):
    result = run("lcfrs", *arguments)
    assert result.exit_code == status and message in result.stderr


@pytest.mark.parametrize(
    "text",
    [
        "0\t1\ta\ta\n1\t2\tb\tb\n2\t3\tc\tc\n3\t4\td\td\n4\n",
        "0 1 17 a 0.5\n1 2 <eps> b\n2 3 9 <eps>\n3 4 4 c\n4 5 5 d\n5\n",
        "0 1 a 0.5\n1 2 b 1\n2 3 c 0\n3 4 d 2e-1\n4 1.5\n",
    ],
)
def test_lattices_as_fstprint_writes_them(run, text):
    parse = "lcfrs", "parse", "-g", GRAMMARS / "abcd.lcfrs", "--input", "lattice"
    assert records(run(*parse, "--format", "json", stdin=text))[0]["tokens"] == list("abcd")
    assert "'0,5' is not a weight" in run(*parse, stdin="0 1 a 0,5\n1\n").stderr


def test_a_missing_file_does_not_end_the_batch(run, model, tmp_path):
    (tmp_path / "good").write_text(TAGGED)
    result = run("lcfrs", "parse", "-m", model, tmp_path / "missing", tmp_path / "good", "-k", 2)
    assert result.exit_code == 1 and "missing" in result.stderr and "0=Jan" in result.stdout


def test_a_model_that_needs_tags_says_so(run, model):
    for words in (("parse", "--input", "text"), ("eval", SAMPLE, "--input", "tokens")):
        result = run("lcfrs", *words, "-m", model)
        assert result.exit_code == 2 and "a neural --model" in result.stderr
    assert run("lcfrs", "parse", "-m", model, "--text", TAGGED, "-o", model).exit_code == 2


def test_head_rules_choose_the_binarisation(run, tmp_path):
    (tmp_path / "heads").write_text("S right\n")
    (tmp_path / "trees").write_text("(S (a 0=u) (b 1=u) (c 2=u))\n(T (a 0=u) (a 1=u))")
    train = "lcfrs", "train", tmp_path / "trees", "-o", tmp_path / "model", "--estimator", "counts"

    def pairs():
        rules = TreebankParser.load(tmp_path / "model")._grammar.rules
        return {r.left.labels + r.right.labels for r in rules.rules if r.parent.kind == "partial"}

    run(*train)
    assert pairs() == {("a", "b")}
    assert "no head rule for T" in run(*train, "--head-rules", tmp_path / "heads").stderr
    assert pairs() == {("b", "c")}


def test_a_treebank_needs_its_tags(run, tmp_path):
    result = run("lcfrs", "train", "-", "-o", tmp_path / "model", stdin="(S 0=a (V 1=b))")
    assert result.exit_code == 1 and "the word 'a' has no tag" in result.stderr
