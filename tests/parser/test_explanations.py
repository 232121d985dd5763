import json
import math
import pickle
import re
import subprocess
import sys
from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar import InputError, Parser
from factored_astar.parser.explanation_tables import in_terminal
from factored_astar.treebank.reader import read_treebank
from tests.parser.conftest import ESTIMATORS, TREEBANK, toy_parser

SENTENCES = [tree.words() for tree in read_treebank([TREEBANK])]
WORDS = [*sorted({word for words in SENTENCES for word in words}), "unheard"]
AMBIGUOUS = "We saw the man with a hat ."
# Few strings of random words have a tree, so most cases are the treebank's, with a word replaced.
sentences = st.lists(st.sampled_from(WORDS), min_size=1, max_size=5) | st.builds(
    lambda words, place, word: [word if n == place else own for n, own in enumerate(words)],
    st.sampled_from(SENTENCES),
    st.integers(0, 8),
    st.sampled_from(WORDS),
)


def total(parts, projection=None):
    return sum(part.score for part in parts if projection in (None, part.projection))


def check_parts(scores):
    assert total(scores.parts) == scores.total
    assert total(scores.parts, "constituency") == scores.constituency
    assert total(scores.parts, "dependency") == scores.dependency
    assert len({part._choice for part in scores.parts}) == len(scores.parts)


def check_differences(best, other):
    lost, gained = other.differences.lost, other.differences.gained
    assert total(lost) - total(gained) == best.score - other.score == other.differences.margin
    assert set(lost) == set(best.parts) - set(other.parts)
    assert set(gained) == set(other.parts) - set(best.parts)
    for parts in (lost, gained):
        sizes = [abs(part.score) for part in parts]
        assert sizes == sorted(sizes, reverse=True)
    assert other.differences.tree == str(best)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@settings(max_examples=30)
@given(words=sentences, projection=st.sampled_from(["both", "both", "pcfg", "dep"]))
def test_parts_add_up_to_the_score_and_differences_to_the_margin(estimator, words, projection):
    parser = toy_parser(estimator)
    best, plain = (parser.parse(words, k=3, projection=projection, explain=e) for e in (1, 0))
    assert [(str(p), p.scores) for p in best._ranked()] == [
        (str(p), p.scores) for p in plain._ranked()
    ]
    assert plain.parts is best.differences is None
    if best.parts is None:
        assert best.reason == "underivable"
        return
    check_parts(best.scores)
    for other in best.alternatives:
        check_parts(other.scores)
        check_differences(best, other)
    if projection == "both":
        check_parts(parser.score(str(best), explain=True))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@settings(max_examples=20)
@given(words=sentences, data=st.data())
def test_required_brackets_are_compared_with_the_free_parse(estimator, words, data):
    start = data.draw(st.integers(0, len(words) - 1))
    bracket = start, data.draw(st.integers(start + 1, len(words)))
    parser = toy_parser(estimator)
    free = parser.parse(words, explain=True)
    required = parser.parse(words, brackets=[bracket], k=2, explain=True)
    if required.reason == "brackets" or None in (free.parts, required.parts):
        assert required.differences is None
    else:
        check_differences(free, required)
    for other in required.alternatives:
        check_differences(required, other)


def test_parts_name_the_rules_tags_and_arcs_of_the_tree(toy):
    for words in SENTENCES[::3]:
        for parse in toy.parse(words, k=2, explain=True)._ranked():
            named = {"rule": Counter(), "tag": Counter(), "arc": Counter()}
            for part in parse.parts:
                if part.kind == "rule":  # a unary chain is one part
                    named["rule"].update(map(" → ".join, pairwise(part.text.split(" → "))))
                elif part.kind in named:
                    named[part.kind][part.text] += 1
            governors = ["ROOT", *words]
            assert named == {
                "rule": Counter(
                    f"{node.label} → {' '.join(child.label for child in node.children)}"
                    for node in parse._tree.nodes()
                    if node.children
                ),
                "tag": Counter(map("{}/{}".format, words, parse.tags)),
                "arc": Counter(
                    f"{governors[h]} → {w}" for h, w in zip(parse.heads, words, strict=True)
                ),
            }


def test_a_counted_rule_scores_its_relative_frequency():
    long = "(S (NP (DT a) (NN b)) (VP (VB c) (NP (DT a) (NN b)) (PP (IN d) (NP (DT a) (NN b)))))"
    short = "(S (NP (DT a) (NN b)) (VP (VB c) (NP (DT a) (NN b))))"
    parts = Parser.train([long, *[short] * 3], pcfg="basic").score(long, explain=True).parts
    (rule,) = [part for part in parts if part.text == "VP → VB NP PP"]
    assert (rule.start, rule.end) == (2, 8)
    assert rule.score == pytest.approx(math.log(1 / 4), abs=0.002)


@pytest.mark.parametrize("projection", ["both", "dep"])
def test_a_tag_that_is_ruled_out_is_a_part(projection):
    trees = ["(S (NP (NN ships)) (VP (VB dock)))"] * 150
    parse = Parser.train(trees, estimator="counts").parse(
        [("dock", "NN"), ("dock", "VB")], projection=projection, explain=True
    )
    check_parts(parse.scores)
    assert [p.text for p in parse.parts if p.kind == "penalty"] == ["dock/NN is ruled out"]


def test_explanations_travel_between_processes():
    parse = toy_parser("counts").parse(AMBIGUOUS, k=2, explain=True)
    assert pickle.loads(pickle.dumps(parse)).to_json() == parse.to_json()


def test_a_sentence_in_pieces_has_no_explanation():
    assert toy_parser("counts").parse(AMBIGUOUS, max_length=3, explain=True).parts is None


@pytest.fixture
def explained(run, counts_file):
    def printed(text, *options):
        given = "--model", counts_file, "--input", "bracketed", "--text", text
        result = run("parse", *given, "--explain", *options)
        assert result.exit_code == 0
        return result.stdout

    return printed


def test_json(explained, run, counts_file):
    best = json.loads(explained(AMBIGUOUS, "-k", 2, "--format", "json"))
    (other,) = best["alternatives"]
    trees = best["tree"] + other["tree"] + "(S (NOUN a))"
    output = run("score", "--model", counts_file, "--explain", "--text", trees).stdout
    first, second, underivable = map(json.loads, output.splitlines())
    assert first["parts"] == best["parts"]
    assert sum(part["score"] for part in first["parts"]) == first["total"]
    assert list(first["parts"][0]) == ["projection", "kind", "text", "score", "start", "end"]
    assert underivable["parts"] is None
    for name, own, rival in (("lost", first, second), ("gained", second, first)):
        lacking = [part for part in own["parts"] if part not in rival["parts"]]
        assert sorted(lacking, key=lambda part: -abs(part["score"])) == other["differences"][name]
    assert other["differences"]["margin"] == best["score"] - other["score"]


@pytest.mark.parametrize("form", ["ptb", "pretty"])
def test_the_terminal_sets_rival_arcs_side_by_side(explained, form):
    text = explained(AMBIGUOUS, "-k", 2, "--format", form)
    assert re.search(r"arc +(saw|man) → with +(saw|man) → with\n", text)
    margin = float(re.search(r"Tree 2 scores (\S+) less than tree 1", text)[1])
    changes = re.findall(r"^ +([-+]\d+\.\d\d) ", text, re.MULTILINE)
    assert sum(map(float, changes)) == pytest.approx(-margin, abs=0.06)


def test_the_terminal_says_what_brackets_cost(explained):
    assert "The brackets cost nothing" in explained("[NP We ] saw the man with a hat .")
    text = explained("[X We saw ] the man with a hat .")
    assert "cost" not in text  # no tree has them
    best = json.loads(explained(AMBIGUOUS, "-k", 2, "--format", "json"))
    assert "(NP (NP (DT the) (NN man)) (PP" in best["alternatives"][0]["tree"]
    margin = best["alternatives"][0]["differences"]["margin"]
    text = explained("We saw [NP the man with a hat ] .")
    assert f"The brackets cost {margin:.2f}: " in text and best["tree"] in text


def test_a_rule_that_has_only_moved_takes_no_row():
    tree = (
        "(S (NP (NP (NN a)) (PP (IN of) (NP (NP (NN b)) (PP (IN of) (NP (NN c)))))) (VP (VB go)))"
    )
    parse = Parser.train([tree], pcfg="basic").parse("a of b of c go", k=2, explain=True)
    (other,) = parse.alternatives
    assert "PP → IN NP" in {part.text for part in other.differences.lost}
    table = in_terminal(other, 2)
    assert "b → of" in table and "PP → IN NP" not in table


def test_the_page_marks_what_differs_and_keeps_words_as_text(explained):
    page = explained("We saw the man with a <b>hat .", "-k", 2, "--format", "html")
    first, second = page.split("<article")[1:]
    # In one tree the VP and an arc; in the other those and the larger NP.
    assert sorted(each.count('class="highlight"') for each in (first, second)) == [2, 3]
    assert "<table>" in second and "<table>" not in first
    assert "<b>" not in page


def test_what_cannot_be_explained_is_refused(run, counts_file, both):
    result = run("parse", "--model", counts_file, "--text", "a", "--explain", "--format", "conllu")
    assert result.exit_code == 2 and "--explain needs one of these formats" in result.stderr
    with pytest.raises(InputError, match="explain is for phrase trees"):
        both.parse("a", dependencies="ud", projection="dep", explain=True)


@pytest.mark.slow
def test_parsing_without_it_imports_none_of_it(counts_file):
    command = [sys.executable, "-v", "-m", "factored_astar", "parse", "--model", counts_file]
    options = ["--text", AMBIGUOUS, "-k", "2", "--format", "html"]
    log = subprocess.run([*command, *options], capture_output=True, text=True, check=True).stderr
    assert "factored_astar.parser.engine" in log
    assert "factored_astar.parser.explanation" not in log
