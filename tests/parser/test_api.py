import math
import multiprocessing
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice, repeat

import nltk
import pytest

from factored_astar import InputError, LimitError, Parser, Sentence
from tests.parser.conftest import toy_parser

AMBIGUOUS = "I saw the man with a hat ."


def spans(parse):
    return {(node.label, start, end) for node, start, end in parse._tree.spans()}


def test_a_parse_has_what_the_interface_promises(toy):
    parse = toy.parse("The dog saw a cat.")
    assert parse.tree == nltk.Tree.fromstring(
        "(ROOT (S (NP (DT The) (NN dog)) (VP (VBD saw) (NP (DT a) (NN cat))) (. .)))"
    )
    assert (parse.heads, parse.exact, parse.reason) == ([2, 3, 0, 5, 3, 3], True, None)
    assert parse.tags == ["DT", "NN", "VBD", "DT", "NN", "."]
    assert parse.offsets[-2:] == [(14, 17), (17, 18)]
    assert parse.score == parse.scores.constituency + parse.scores.dependency
    assert parse.lexicalised().startswith("(ROOT[saw/VBD] (S[saw/VBD] (NP[dog/NN] (DT The)")


@pytest.mark.parametrize("projection", ["both", "pcfg", "dep"])
def test_the_searches_agree(toy, projection):
    astar, uniform, exhaustive = (
        toy.parse(AMBIGUOUS, projection=projection, search=search)
        for search in ("astar", "uniform", "exhaustive")
    )
    assert astar.exact and uniform.exact and exhaustive.exact
    assert astar.score == uniform.score == exhaustive.score
    assert astar.edges < uniform.edges


def test_the_dependency_projection_alone_gives_one_phrase_a_head():
    parse = toy_parser("counts").parse("The dog barked .", projection="dep")
    assert str(parse) == "(ROOT (X (X (DT The) (NN dog)) (VBD barked) (. .)))"
    assert parse.scores.constituency == 0


def test_each_alternative_scores_as_it_does_when_supplied(toy):
    best = toy.parse(AMBIGUOUS, k=4)
    ranked = [best, *best.alternatives]
    assert len(ranked) == len({str(parse) for parse in ranked}) > 1
    assert [p.score for p in ranked] == sorted((p.score for p in ranked), reverse=True)
    assert [toy.score(parse.tree).total for parse in ranked] == [p.score for p in ranked]


def test_an_underivable_tree_scores_minus_infinity(toy):
    assert toy.score("(ZZ (DT the) (DT the))").total == -math.inf


def test_required_brackets_choose_the_reading(toy):
    low, high = (toy.parse(AMBIGUOUS, brackets=[b]) for b in [(2, 7, "NP"), (1, 7)])
    assert low.exact and ("NP", 2, 7) in spans(low)
    assert high.exact and ("VP", 1, 7) in spans(high)
    assert toy.parse(AMBIGUOUS, brackets=[(2, 7, "NOSUCH")]).reason == "brackets"


def test_an_unknown_tag_is_obeyed_and_flagged(toy):
    parse = toy.parse(["Birds", "sing"], tags=["NOUN", None])
    assert (parse.tags[0], parse.reason) == ("NOUN", "unknown-tag")


def test_trees_that_differ_only_under_an_unknown_tag_are_one(toy):
    def ranked(parse):
        return [(str(each), each.score) for each in (parse, *parse.alternatives)]

    expected = {}
    for tree, score in ranked(toy.parse(["Birds", "sing"], k=1000)):
        expected.setdefault(re.sub(r"\(\S+ Birds\)", "(NOUN Birds)", tree), score)
    found = ranked(toy.parse(["Birds", "sing"], tags=["NOUN", None], k=5))
    assert len(dict(found)) == len(found) > 1
    assert [score for _, score in found] == list(expected.values())[:5]
    assert all(expected[tree] == score for tree, score in found)


def test_past_the_budget_a_sentence_still_gets_a_tree(toy):
    parse = toy.parse(AMBIGUOUS, max_edges=5)
    assert (parse.reason, parse.tree.leaves()) == ("budget", AMBIGUOUS.split())
    assert parse.score <= toy.parse(AMBIGUOUS).score


def test_a_long_sentence_is_cut_at_punctuation_and_has_one_root():
    parse = toy_parser("counts").parse("The dog barked . The cat saw a dog .", max_length=6)
    assert parse.reason == "length"
    assert {("S", 0, 4), ("S", 4, 10)} <= spans(parse)
    assert parse.heads == [2, 3, 0, 3, 6, 7, 3, 9, 7, 7]


def test_parse_sents_is_lazy_and_in_order():
    for jobs in (1, 2):
        endless = ([f"Birds{n}", "sing", *["again"] * (n % 7)] for n in count())
        parses = toy_parser("counts").parse_sents(endless, jobs=jobs)
        firsts = [parse.tokens[0] for parse in islice(parses, 400)]
        parses.close()
        assert firsts == [f"Birds{n}" for n in range(400)]


@pytest.mark.slow
def test_a_dead_worker_is_an_error_and_not_a_hang():
    parses = toy_parser("counts").parse_sents(repeat(["Birds", "sing"]), jobs=2)
    next(parses)
    multiprocessing.active_children()[0].kill()
    with pytest.raises(ChildProcessError, match="a worker process died"):
        list(islice(parses, 100_000))
    assert multiprocessing.active_children() == []


def test_threads_may_share_a_parser(toy):
    sentences = [AMBIGUOUS, "Ships dock in the harbour .", "Go ."] * 20
    with ThreadPoolExecutor(3) as pool:
        assert list(map(repr, pool.map(toy.parse, sentences))) == [
            repr(toy.parse(s)) for s in sentences
        ]


def test_split_gives_offsets_into_the_text(english):
    text = "Dr. Watson left.\r\nHe didn’t\ncome back."
    sentences = list(english.split(text))
    assert [len(sentence.tokens) for sentence in sentences] == [4, 6]
    for parse in english.parse_sents(sentences):
        assert [text[start:end] for start, end in parse.offsets] == parse.tokens


def test_the_nltk_adapter(english):
    adapter, words = english.as_nltk(k=3), AMBIGUOUS.split()
    assert isinstance(adapter, nltk.parse.api.ParserI)
    assert adapter.parse_one(words) == english.parse(words).tree
    assert [len(list(trees)) for trees in adapter.parse_sents([words, words])] == [3, 3]


def test_results_display_themselves_with_text_as_text(english):
    parse = english.parse(["<script>", "&", "go"])
    for markup in (parse._repr_html_(), parse.svg()):
        assert "&lt;script&gt;" in markup and "<script>" not in markup


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda p: p.parse("a", k=10**6), LimitError, "limit of 1,000"),
        (lambda p: p.parse("a", search="beam"), InputError, "one of astar"),
        (lambda p: p.parse(["a", ""]), InputError, "token 2 is empty"),
        (lambda p: p.parse(["a"], tags=["X", "Y"]), InputError, "2 tags for 1 tokens"),
        (lambda p: p.parse("a b c", brackets=[(0, 2), (1, 3)]), InputError, "0:2 and 1:3 cross"),
        (lambda p: p.parse("a b", brackets=[(1, 3)]), InputError, "not a span"),
        (lambda p: p.parse("a b", k=2.0), TypeError, "k must be an integer"),
        (lambda p: p.parse("a b", tags="NN"), TypeError, "tags must be a list"),
        (lambda p: p.parse_sents("a b"), TypeError, "many sentences"),
        (lambda p: Sentence("a b"), TypeError, "list of strings"),
        (lambda p: Parser.train([]), InputError, "no tree"),
    ],
)
def test_misuse_is_explained(call, error, message):
    with pytest.raises(error, match=message):
        call(toy_parser("counts"))
