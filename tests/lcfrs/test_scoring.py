import json

import pytest

from factored_astar import InputError, InputWarning
from factored_astar.lcfrs import evaluate
from factored_astar.lcfrs.formats.discbracket import read_discbracket

GOLD = "(ROOT (S (VP (N 0=a) (V 3=d)) (V 1=b) (NP (N 2=c))) (P 4=e))"
PARSED = "(ROOT (S (XP (N 0=a) (V 3=d)) (V 1=b) (NP (N 2=c) (P 4=E))))"


def scores(gold, parsed, **options):
    return evaluate(*(read_discbracket([text], None) for text in (gold, parsed)), **options)


@pytest.mark.parametrize(
    ("gold", "parsed", "f1"),
    [
        ("(S (NP-SBJ=1 (N-HD 0=a)) (V 1=b))", "(S (NP (N 0=a)) (V 1=b))", 100),
        ("(VP (V 0=a) (PRT (R 1=b)))", "(VP (V 0=a) (ADVP (R 1=b)))", 100),
        ('(ROOT (S (N 0=a) (N 2=b)) ($LRB 1="))', '(S (N 0=a) ($LRB 1=") (N 2=b))', 100),
        ("(S (NP (N 0=a)) (V 1=b))", "(ROOT (NOPARSE (NP (N 0=a)) (V 1=b)))", 200 / 3),
        ("(S (N 0=a) ($-LRB- 1=-LRB-) (N 2=f-RRB-))", "(S (N 0=a) ($[ 1=#LRB#) (N 2=f#RRB#))", 100),
        ("(S (NP (N 0=a) (N 2=b)) (, 1=,) (V 3=c))", "(S (NP (N 0=a) (N 1=b)) (V 2=c))", 100),
    ],
)
def test_the_default_conventions_are_disco_dops(gold, parsed, f1):
    found = scores(gold, parsed)
    assert (found["f1"], found["tagging"]) == (pytest.approx(f1), 100)
    assert found["discontinuous"]["gold"] == 0


def test_a_parse_may_lack_only_words_that_are_not_scored():
    with pytest.raises(InputError, match="word 2 is missing"):
        scores("(S (N 0=a) (V 1=b))", "(S (N 0=a))")


@pytest.mark.parametrize(
    ("settings", "f1"),
    [
        ("LABELED 1", 0),
        ("DELETE_LABEL P", 200 / 3),
        ("DELETE_LABEL P\nQUOTE_LABEL P", 200 / 3),
        ("DELETE_WORD e  # a remark", 200 / 3),
        ("DELETE_ROOT_PRETERMS 1", 200 / 3),
        ("LABELED 0", 100 / 3),
        ("LABELED 0\nDISC_ONLY 1", 200 / 3),
        ("EQ_LABEL VP YP\nEQ_LABEL XP ZP\nEQ_LABEL ZP YP", 100 / 3),
        ("DELETE_LABEL P\nDELETE_LABEL VP", 80),
    ],
)
def test_parameter_files(tmp_path, settings, f1):
    (tmp_path / "prm").write_text(f"## a comment\nDEBUG 0\nEQ_WORD e E\n\n{settings}\n")
    assert scores(GOLD, PARSED, prm=tmp_path / "prm")["f1"] == pytest.approx(f1)


def test_the_cutoff_has_its_own_summary(tmp_path):
    for settings, count in (("", 0), ("DELETE_LABEL_FOR_LENGTH P", 1)):
        (tmp_path / "prm").write_text(f"CUTOFF_LEN 4\n{settings}")
        found = scores(GOLD, GOLD, prm=tmp_path / "prm")
        assert (found["sentences"], found["cutoff"]["sentences"]) == (1, count)


def test_faults_in_parameter_files(tmp_path):
    for text, message in (
        ("", "no settings"),
        ("\nDELETE X", ":2: unsupported setting"),
        ("EQ_LABEL X", ":1: EQ_LABEL takes two"),
        ("DELETE_WORD a b", ":1: DELETE_WORD takes one"),
        ("LABELED yes", ":1: LABELED takes a number"),
    ):
        (tmp_path / "prm").write_text(text)
        with pytest.raises(InputError, match=message):
            scores(GOLD, GOLD, prm=tmp_path / "prm")
    (tmp_path / "prm").write_text("TED 1")
    with pytest.warns(InputWarning, match="TED is ignored"):
        scores(GOLD, GOLD, prm=tmp_path / "prm")


def test_tables_and_significance(run, tmp_path):
    (tmp_path / "gold").write_text(f"{GOLD}\n" * 30)
    (tmp_path / "wrong").write_text(f"{GOLD.replace('VP', 'XP')}\n" * 30)
    (tmp_path / "prm").write_text("CUTOFF_LEN 40")
    words = ["lcfrs", "eval", tmp_path / "gold", "--parsed", tmp_path / "gold", "--by", "label"]
    words += ["--by", "length", "--against", tmp_path / "wrong", "--prm", tmp_path / "prm"]
    found = json.loads(run(*words, "--json").stdout)
    gapped = {row["label"]: row["discontinuous_gold"] for row in found["by_label"]}
    assert gapped == {"NP": 0, "S": 0, "VP": 30}
    assert (found["by_length"][0]["max_length"], found["by_length"][0]["f1"]) == (10, 100)
    test = found["against"]["discontinuous_f1"]
    assert test["difference"] == 100 and test["p_value"] < 0.001
    assert run(*words, "-o", tmp_path / "report").stdout == ""
    assert "+33.33 to +33.33" in (tmp_path / "report").read_text()
    assert run(*words, "-o", tmp_path / "wrong").exit_code == 2
