import json
from collections import Counter
from random import Random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from factored_astar._files import bundled
from factored_astar.lcfrs import Grammar, to_export
from factored_astar.lcfrs.formalism.training import example, with_rule_features
from factored_astar.lcfrs.formats.discbracket import read_discbracket
from factored_astar.lcfrs.formats.export import read_export
from tests.lcfrs import enumeration
from tests.lcfrs.treebanks import SAMPLE

GRAMMARS = bundled("grammars/lcfrs")
ENGLISH = GRAMMARS / "english.tag"
CHOSEN = SAMPLE.with_name("chosen.discbracket")


def check_every_tree_has_its_derivations(grammar, sentence):
    grammar = with_rule_features(grammar)
    derivations = grammar.parse(sentence).derivations(300)
    assume(0 < len(derivations) < 300)
    trees = Counter(derivation.tree() for derivation in derivations)
    for tree, count in list(trees.items())[:6]:
        assert list(read_discbracket([str(tree)], None)) == [tree]
        (exported,) = read_export(to_export(tree).split("\n"), None)
        assert example(grammar, exported, 10**6).gold.count() == count


@pytest.mark.filterwarnings("ignore::factored_astar.InputWarning")
@settings(max_examples=25)
@given(st.integers(0, 10**6).map(Random))
def test_the_gold_derivations_are_those_of_the_tree(random):
    rules = enumeration.random_rules(random)
    try:
        strings = enumeration.derivations(rules, random.randint(1, 4))
    except enumeration.TooMany:
        strings = []
    assume(strings)
    grammar = Grammar.from_text(enumeration.notation(rules))
    check_every_tree_has_its_derivations(grammar, list(random.choice(strings)[0]))


@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("english.tag", "Kim really likes winters in Oslo in Oslo"),
        ("english.tag", "who Kim thinks Sandy in Oslo likes in winters"),
        ("abcd.tag", "a a b b c c d d"),
    ],
)
def test_adjoined_trees_are_found(name, sentence):
    @given(st.none())
    def check(_):
        check_every_tree_has_its_derivations(Grammar.load(GRAMMARS / name), sentence)

    check()


def test_a_tree_is_found_among_too_many_derivations_to_list():
    grammar = Grammar.from_text('S(x y) -> S(x) S(y)\nS("a")')
    chart = grammar.parse("a " * 20)
    assert chart.count() > 10**9
    assert example(grammar, chart.derivations(1)[0].tree(), 10**6).gold.count() == 1


@pytest.mark.slow
def test_training_changes_what_the_grammar_prefers(run, tmp_path):
    weights, strays = tmp_path / "weights.json", tmp_path / "strays"
    strays.write_text("(S (N 0=Kim) (V 1=snores))\n(S (N 0=Kim) (V 1=likes) (N 2=Oslo))")
    result = run("lcfrs", "train", "-g", ENGLISH, CHOSEN, strays, "-o", weights)
    assert "strays: left out tree 1: the grammar has no word 'snores'" in result.stderr
    assert "tree 2: the grammar derives these words, but not this tree" in result.stderr
    assert "100.0% of the 2 ambiguous ones are right" in result.stderr
    evaluate = "lcfrs", "eval", CHOSEN, "-g", ENGLISH, "--json"
    assert json.loads(run(*evaluate).stdout)["f1"] < 100
    assert json.loads(run(*evaluate, "-m", weights).stdout)["f1"] == 100
    parse = "lcfrs", "parse", "-m", weights, "--text", "Oslo likes Kim in winters\nKim likes Oslo"
    chosen = run(*parse, "-g", ENGLISH, "--jobs", 2).stdout
    assert "(VP (VP (V 1=likes)" in chosen and chosen.count("\n") == 2
    assert "none of this grammar's features" in run(*parse, "-g", GRAMMARS / "copy.lcfrs").stderr


@pytest.mark.parametrize(
    ("grammar", "tree", "options", "message"),
    [
        ("english.tag", "(S (NP 0=Kim) (VP (V 1=likes) (NP 2=Oslo)))", (), "nothing to learn"),
        ("english.tag", "(S (N 0=a))", (), "nothing to learn"),
        ("powers.rcg", "(S (N 0=a))", (), "an RCG derives no tree"),
        ("english.tag", "(S (N 0=a))", ("--epochs", 3), "--epochs is for a grammar read off"),
    ],
)
def test_refusals(run, tmp_path, grammar, tree, options, message):
    output = tmp_path / "weights.json"
    result = run(
        "lcfrs", "train", "-g", GRAMMARS / grammar, "-", "-o", output, *options, stdin=tree
    )
    assert result.exit_code and message in result.stderr and not output.exists()
