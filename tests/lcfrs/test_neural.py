import json
import pickle
from collections import Counter
from random import Random
from xml.etree import ElementTree

import numpy as np
import pytest

from factored_astar import InputError
from factored_astar._kernels.fixed_point import SCALE
from factored_astar.encoder.layers import Tape
from factored_astar.lcfrs import TreebankParser, read_trees
from factored_astar.lcfrs.formats.discbracket import read_discbracket
from factored_astar.lcfrs.parser.markovise import Markovisation, derivation
from factored_astar.lcfrs.parser.neural import cell
from factored_astar.lcfrs.parser.neural_training import untrained
from factored_astar.lcfrs.parser.result import TaggedSentence
from factored_astar.lcfrs.parser.rules import RuleSet
from factored_astar.lcfrs.parser.search import SentenceSearcher
from tests.lcfrs.exhaustive import Twin, pieces
from tests.lcfrs.treebanks import SAMPLE, random_tree
from tests.parser.test_teaching import tiny_encoder  # noqa: F401

TEXT = "Dat boek heeft Marie gekocht."
TOKENS = ["Dat", "boek", "heeft", "Marie", "gekocht", "."]
TREE = SAMPLE.read_text().splitlines()[3]


@pytest.fixture(scope="module")
def parser(neural_file):
    return TreebankParser.load(neural_file)


def random_network(seed, fan_out=2):
    random, noise = Random(seed), np.random.default_rng(seed)
    trees = [random_tree(random, tags="ab", longest=6) for _ in range(25)]
    derived = [(tree, derivation(tree, Markovisation(fan_out, 0, 1))) for tree in trees]
    rules = RuleSet(Counter(edge.rule for _, edges in derived for edge in edges))
    grammar, golds, loss = untrained(rules, -noise.random(rules.observed), derived, None, noise)
    weights = grammar.network.weights
    for name in ("spans", "tags", "functions"):
        weights[name][:] = noise.normal(size=weights[name].shape)
    return grammar, derived, golds, loss


def test_text_tokens_and_tags(parser):
    parse = parser.parse(TEXT)
    assert (str(parse.tree), parse.exact, parse.offsets[-1]) == (TREE, True, (28, 29))
    assert parser.parse(TOKENS).score == parser.parse(TOKENS, parse.tags).score == parse.score
    forced = parser.parse(TOKENS, ["noun", *[None] * 5])
    assert forced.tags[0] == "noun" and forced.score < parse.score
    assert parser.parse(TOKENS, ["article", *[None] * 5]).reason == "unknown-tag"
    sentences = parser.split("Jan slaapt.\n\n" + TEXT)
    assert [p.tokens for p in parser.parse_sents(sentences)] == [("Jan", "slaapt", "."), (*TOKENS,)]


def test_a_parse_does_not_depend_on_its_batch_or_process(parser):
    sentences = [TOKENS, [], ["Jan"], TOKENS * 3, ["(", "\ud800", "x" * 5000]]
    alone = [parser.parse(tokens, k=2) for tokens in sentences]
    assert [parse.tokens for parse in alone] == list(map(tuple, sentences))
    assert list(parser.parse_sents(sentences, k=2)) == alone
    assert list(parser.parse_sents(sentences, k=2, jobs=2)) == alone
    travelled = pickle.loads(pickle.dumps(parser._task(k=2)))
    assert travelled.run([TaggedSentence(TOKENS, [None] * 6)]) == alone[:1]


def test_120_tokens_are_searched_whole():
    chain = "".join(f"(X (a {i}=u) " for i in range(118)) + "(a 119=u)" + ")" * 118
    trees = list(read_discbracket([f"(S {chain} (b 118=v))"], None))
    parser = TreebankParser.train(trees, estimator="neural", epochs=1, fan_out=1)
    assert parser.parse(["u"] * 120).exact
    longer = parser.parse(["u"] * 121)
    assert (longer.reason, len(longer.tokens)) == ("length", 121)


@pytest.mark.parametrize("fan_out", [2, 3])
def test_astar_equals_the_exhaustive_best_under_a_random_network(fan_out):
    grammar, derived, _, _ = random_network(fan_out, fan_out)
    sentences = [TaggedSentence(t.tokens, [None] * len(t.tags)) for t, _ in derived[:12]]
    for scores in grammar.scores(sentences):
        plain = scores._replace(rules=grammar.unbalanced)
        best = Twin(grammar.rules, grammar.steps.piece_shapes, plain).total(max)
        found = SentenceSearcher(grammar.rules.table, grammar.steps, scores).run(10**6)
        assert (found.proved, found.score) == (True, best)


def test_training_teaches_the_scores_that_the_search_adds_up():
    grammar, derived, golds, _ = random_network(0, fan_out=3)
    for (tree, edges), gold in zip(derived, golds, strict=True):
        length = len(tree.tokens)
        (scores,) = grammar.scores([TaggedSentence(tree.tokens, tree.tags)])
        twin = Twin(
            grammar.rules, grammar.steps.piece_shapes, scores._replace(rules=0 * scores.rules)
        )
        searched = sum(
            twin.local(grammar.rules.rule_ids[rule], pieces(left, right, length)[1])
            for rule, left, right in edges
        )
        spans = {
            cell(length, start, width): (width, start)
            for width in range(1, length + 1)
            for start in range(length - width + 1)
        }
        taught = list(zip(gold.columns.tolist(), gold.cells.tolist(), strict=True))
        assert searched == sum(scores.spans[column, *spans[at]] for column, at in taught)
        questions = [(column >= grammar.outputs.no_entry, at) for column, at in taught]
        assert len(set(questions)) == len(questions)


def test_the_gradient_is_that_of_the_loss():
    grammar, _, golds, loss = random_network(1)
    weights, batch = grammar.network.weights, golds[:4]
    weights.bits = 32

    def differentiate():
        weights.changed()
        tape = Tape(weights.blank(), np.random.default_rng(0))
        value = loss(grammar.network.encode([gold.words for gold in batch], tape), batch)
        tape.backward()
        return value, tape.gradients

    _, gradients = differentiate()
    for name in ("spans", "spans.left", "tags", "functions", "arcs.head", "arcs.dependent"):
        size = np.linalg.norm(gradients[name])
        values = []
        for step in (0.01, -0.02, 0.01):
            weights[name][:] += step * gradients[name] / size
            values.append(differentiate()[0])
        assert (values[0] - values[1]) / 0.02 == pytest.approx(size, rel=0.05), name


def test_training_repeats_for_a_seed(tmp_path):
    def trained(seed):
        model = TreebankParser.train(read_trees(SAMPLE), estimator="neural", epochs=2, seed=seed)
        model.save(tmp_path / "model")
        return (tmp_path / "model").read_bytes()

    assert trained(1) == trained(1) != trained(2)


@pytest.mark.slow
def test_a_pretrained_encoder_travels_in_the_model_file(run, tiny_encoder, tmp_path):  # noqa: F811
    path = tmp_path / "model"
    run("lcfrs", "train", SAMPLE, "--encoder", tiny_encoder, "--epochs", 2, "-o", path)
    parser = TreebankParser.load(path)
    assert parser.describe()["encoder"] == "pretrained bert" and parser.parse(TEXT).exact


def test_only_a_neural_model_tags_or_takes_an_encoder():
    counted = TreebankParser.train(read_trees(SAMPLE), estimator="counts")
    for call in (
        lambda: counted.parse(TEXT),
        lambda: counted.parse(TOKENS),
        lambda: counted.split(TEXT),
        lambda: TreebankParser.train(read_trees(SAMPLE), encoder="folder"),
    ):
        with pytest.raises(InputError, match="neural"):
            call()


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ((), f"Jan\nslaapt.\n\n{TEXT}"),
        (("--input", "markdown"), f"# Jan *slaapt*.\n\n```\ncode\n```\n\n{TEXT}"),
        (("--input", "lines"), f"Jan slaapt.\n{TEXT}"),
        (("--input", "tokens", "--jobs", 2), f"Jan slaapt .\n{' '.join(TOKENS)}"),
        (("--input", "tagged"), f"Jan/noun slaapt ./punct\n{' '.join(TOKENS)}"),
    ],
)
def test_input_modes(run, neural_file, options, text):
    result = run("lcfrs", "parse", "-m", neural_file, *options, stdin=text)
    assert result.stdout.splitlines() == [SAMPLE.read_text().splitlines()[0], TREE]


def test_alternatives_and_reasons(run, neural_file):
    parse = "lcfrs", "parse", "-m", neural_file, "--text", TEXT
    record = json.loads(run(*parse, "-k", 3, "--format", "json").stdout)
    ranked = [record, *record["alternatives"]]
    assert [r["score"] for r in ranked] == sorted((r["score"] for r in ranked), reverse=True)
    assert run(*parse, "-k", 3).stdout == "".join(r["tree"] + "\n" for r in ranked) + "\n"
    assert len(ranked) == 3 and "reason" not in record and record["score"] * SCALE % 1 == 0
    for option, reason in (("--max-edges", "budget"), ("--max-length", "length")):
        result = run(*parse, option, 3, "--format", "json")
        assert json.loads(result.stdout)["reason"] == reason
        assert "--text: sentence 1: " in result.stderr and f"({reason}: 1)" in result.stderr
        assert run(*parse, option, 3, "-q").stderr == ""


def test_pictures_keep_markup_as_text(run, parser, neural_file, tmp_path):
    words = ["<b>", "boek", "&amp;", "</svg>", "gekocht", "."]
    parse = "lcfrs", "parse", "-m", neural_file, "--input", "tokens", "--text", " ".join(words)
    assert run(*parse, "--format", "svg", "-o", tmp_path / "tree.svg").stdout == ""
    drawn = ElementTree.parse(tmp_path / "tree.svg").iter()
    assert [node.text for node in drawn if node.get("class") == "word"] == words
    for page in (
        run(*parse, "--format", "html", "-k", 2).stdout,
        parser.parse(words)._repr_html_(),
    ):
        assert "&lt;b&gt;" in page and "<b>" not in page
    assert f">{TEXT}</h2>" in run(*parse[:4], "--text", TEXT, "--format", "html").stdout
    assert run(*parse, "--format", "pretty").stdout.split()[-6:] == words


def test_eval_hides_the_gold_tags_unless_asked(run, neural_file, tmp_path):
    (tmp_path / "gold").write_text(TREE.replace("(det 0", "(noun 0"))
    evaluate = "lcfrs", "eval", tmp_path / "gold", "-m", neural_file, "--format", "json"
    assert json.loads(run(*evaluate).stdout)["tagging"] == 80
    assert json.loads(run(*evaluate, "--input", "tagged").stdout)["tagging"] == 100
