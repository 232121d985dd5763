import json

import pytest

from factored_astar._files import bundled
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
