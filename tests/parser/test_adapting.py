"""Adapters on a frozen encoder, and going on from a trained model."""

import json
import os
import shutil
import sys
from math import inf
from operator import eq
from random import Random

import pytest

from factored_astar import InputError, InputWarning, Parser
from factored_astar.parser.models.neural.derivable import Recogniser
from factored_astar.parser.models.neural.scorer import GoldSentence
from factored_astar.treebank.annotate import Annotation, lexicalise
from factored_astar.treebank.binarise import binarise
from factored_astar.treebank.loading import load_trees
from factored_astar.treebank.normalise import without_repeated_phrases
from factored_astar.treebank.reader import parse_tree
from factored_astar.ud.treebank import read_dependency_trees
from tests.encoders import write_encoder
from tests.parser.conftest import CONLLU, TREEBANK
from tests.parser.test_teaching import SHIPS, SHIPS_TREE, interrupt

pytestmark = pytest.mark.slow

VARIABLE = "FACTORED_ASTAR_ENCODER"


@pytest.fixture(scope="module")
def adapted(tmp_path_factory):
    """A model file, and the folder of its base."""
    folder = tmp_path_factory.mktemp("adapted")
    base = write_encoder(folder / "base")
    Parser.train([TREEBANK, CONLLU], encoder=base, adapter=True, epochs=10).save(folder / "model")
    return folder / "model", base


def test_the_file_holds_trained_adapters_and_only_names_the_base(adapted):
    parser = Parser.load(adapted[0])
    parse = parser.parse(SHIPS, dependencies="ud")
    assert (str(parse), parse.ud.heads, parse.exact) == (SHIPS_TREE, [2, 0, 5, 5, 2, 2], True)
    facts, (_, arrays) = parser.describe(), parser._model.neural.export()
    assert (facts["encoder"], facts["format_version"]) == (f"adapted {adapted[1]}", 3)
    assert arrays["adapter0.qkv"].any()
    assert not [name for name in arrays if name.startswith("pretrained")]


def test_output_does_not_depend_on_the_batch_or_the_jobs(adapted):
    parser, sentences = Parser.load(adapted[0]), [SHIPS, "Birds sing.", "The cat saw a dog."] * 9
    alone = [parser.parse(sentence).score for sentence in sentences]
    for jobs in (1, 2):
        assert [parse.score for parse in parser.parse_sents(sentences, jobs=jobs)] == alone


@pytest.mark.parametrize("saves", [4, 17], ids=["in the frozen stage", "after it"])
def test_either_stage_is_resumed_to_the_same_file(saves, adapted, run, monkeypatch, tmp_path):
    def train(name, *more):
        options = "--encoder", adapted[1], "--adapter", "--epochs", 1
        return run("train", TREEBANK, *options, "-o", tmp_path / name, *more)

    train("unbroken")
    interrupt(monkeypatch, after=saves)
    train("model")
    assert (tmp_path / "model.checkpoint/training.checkpoint").exists() == (saves > 4)
    assert "warning" not in train("model", "--resume").stderr
    assert (tmp_path / "model").read_bytes() == (tmp_path / "unbroken").read_bytes()
    assert not (tmp_path / "model.checkpoint").exists()


def test_a_base_that_has_moved_is_found_through_the_variable(adapted, run, monkeypatch, tmp_path):
    model, base = adapted
    shutil.move(base, tmp_path / "moved")
    try:
        with pytest.raises(InputError, match=f"no such folder; or set {VARIABLE}"):
            Parser.load(model)
        assert "adapted" in run("describe", model).stdout
        monkeypatch.setenv(VARIABLE, str(tmp_path / "moved"))
        assert str(Parser.load(model).parse(SHIPS)) == SHIPS_TREE
    finally:
        shutil.move(tmp_path / "moved", base)


@pytest.mark.parametrize("change", [{"seed": 1}, {"num_hidden_layers": 1}, {"hidden_size": 64}])
def test_a_changed_base_is_refused(adapted, change, monkeypatch, tmp_path):
    monkeypatch.setenv(VARIABLE, str(write_encoder(tmp_path, **change)))
    with pytest.raises(InputError, match="not the encoder that the model was trained on"):
        Parser.load(adapted[0])


def test_a_missing_extra_is_named(adapted, monkeypatch):
    monkeypatch.setitem(sys.modules, "tokenizers", None)
    with pytest.raises(InputError, match="install the `accurate` extra"):
        Parser.load(adapted[0])


def test_a_hub_that_cannot_be_reached_gives_the_remedy(monkeypatch):
    def unreachable(**request):
        raise ConnectionError("no route to the hub")

    monkeypatch.setattr(pytest.importorskip("huggingface_hub"), "snapshot_download", unreachable)
    with pytest.raises(InputError, match=r"no route to the hub\); check the name and the network"):
        Parser.train(TREEBANK, encoder="publisher/encoder", adapter=True)


def test_a_hub_model_is_pinned_to_the_revision_that_was_trained_on(monkeypatch, tmp_path):
    folder, requests = write_encoder(tmp_path / "0123abc"), []

    def download(**request):
        requests.append((request["repo_id"], request["revision"]))
        return str(folder)

    monkeypatch.setattr(pytest.importorskip("huggingface_hub"), "snapshot_download", download)
    parser = Parser.train(TREEBANK, encoder="publisher/encoder", adapter=True, epochs=1)
    parser.save(tmp_path / "model")
    Parser.load(tmp_path / "model")
    assert [requests[0], requests[-1]] == [("publisher/encoder", r) for r in (None, "0123abc")]


def test_an_encoder_of_another_architecture_is_sent_to_fine_tuning(tmp_path):
    (tmp_path / "config.json").write_text(json.dumps({"model_type": "xlnet"}))
    with pytest.raises(InputError, match="this xlnet model is not; without --adapter"):
        Parser.train(TREEBANK, encoder=tmp_path, adapter=True)
    with pytest.raises(InputError, match="adapter needs an encoder"):
        Parser.train(TREEBANK, adapter=True)


# The toy treebank has `dock` as a verb, and `harbour` as a noun.
NEW_TREE = "(ROOT (S (NP (DT The) (NN dock)) (VP (VBD harbour) (NP (NNS Ships))) (. .)))"


@pytest.mark.parametrize("kind", ["built-in", "adapted"])
def test_a_model_learns_new_trees_and_keeps_the_rest(kind, both_file, request):
    start = request.getfixturevalue("adapted")[0] if kind == "adapted" else both_file
    old, words = Parser.load(start), "The dock harbour Ships ."
    new = Parser.train([NEW_TREE] * 6, from_=start, epochs=30)
    assert str(old.parse(words)) != NEW_TREE == str(new.parse(words))
    assert str(old.parse("The cat saw a dog.")) == str(new.parse("The cat saw a dog."))
    known = [tree.words for tree in read_dependency_trees([CONLLU])]
    heads = [
        [h for p in parser.parse_sents(known, dependencies="ud", projection="dep") for h in p.heads]
        for parser in (old, new)
    ]
    assert sum(map(eq, *heads)) > 0.85 * len(heads[0])
    before, after = old.describe(), new.describe()
    assert all(before[key] == after[key] for key in ("labels", "tags", "rules", "deprels"))
    assert after["continued_from"] == start.name


def test_the_recogniser_agrees_with_the_search_on_what_can_be_derived(both):
    trees = [without_repeated_phrases(tree) for tree in load_trees(TREEBANK)[0]]
    random, tags, verdicts = Random(0), both.describe()["tags"], set()
    recogniser = Recogniser(both._model.projections.grammar)
    annotation = Annotation({"markov_order": 0})
    for tree in trees * 4:
        tree = parse_tree(str(tree))
        if random.random() < 0.7:
            random.choice([node for node in tree.nodes() if node.word]).label = random.choice(tags)
        (derivation,) = binarise([lexicalise(tree, both._model.head_rules)], annotation)
        rules = recogniser.rules_of(derivation)
        assert rules is None or len(rules) == len(derivation.steps)
        verdicts.add((rules is not None, both.score(str(tree)).total > -inf))
    # The search may choose other heads than the head rules do, so it derives a few more.
    assert {(True, True), (False, False)} <= verdicts and (True, False) not in verdicts


def test_a_tree_that_the_grammar_cannot_derive_is_counted(both_file):
    with pytest.warns(InputWarning, match="teach no phrases: 1"):
        Parser.train([SHIPS_TREE, "(S (VP (DT the)) (PP (. .)))"], from_=both_file, epochs=1)


def test_a_tree_teaches_under_the_tags_that_the_model_has_for_its_words():
    model = Parser.load()._model
    scorer, annotation = model.neural.phrases, Annotation({"markov_order": 0})
    annotation.anonymous_dependents = True

    def taught(tag):
        tree = parse_tree(f"(ROOT (S (VP (VB Sail) (PP ({tag} to) (NP (NNP Oban))))))")
        (derivation,) = binarise([lexicalise(tree, model.head_rules)], annotation)
        targets = scorer.targets(GoldSentence(derivation.words, derivation))
        return {name: target.places.tolist() for name, target in targets.items()}

    assert taught("TO") == taught("IN") != {} == taught("PRP$")


def test_labels_that_the_model_lacks_are_named(both_file, tmp_path):
    tree = "(S (NP-SBJ (NML (XYZ Birds) (NNS dogs))) (VP (VBP sing)))"
    (tmp_path / "new.conllu").write_text(CONLLU.read_text().replace("\tobj\t", "\tpatient\t"))
    lost = r"phrases NML \(1\); tags XYZ \(1\); relations patient \(\d+\)"
    with pytest.warns(InputWarning, match=lost):
        parser = Parser.train([tree, tmp_path / "new.conllu"], from_=both_file, epochs=1)
    assert "functions" not in parser.describe()


def test_what_cannot_be_continued_is_refused(both_file, counts_file, run, tmp_path):
    Parser.train(CONLLU, epochs=1).save(tmp_path / "ud.model")
    for start, more, cause in (
        (counts_file, [], "must be a neural model"),
        (tmp_path / "ud.model", [], "has no phrases"),
        (both_file, ["--pcfg", "pa"], "keeps its own pcfg"),
        (both_file, ["--keep-functions"], "has no function tags"),
    ):
        result = run("train", TREEBANK, "--from", start, *more, "-o", tmp_path / "new.model")
        assert result.exit_code and cause in result.stderr
    assert "among the input" in run("train", TREEBANK, "--from", both_file, "-o", both_file).stderr


def test_function_tags_on_request_stay_on_request(run, tmp_path):
    parser = Parser.train(TREEBANK, keep_functions=True)
    parser._model.neural.functions.on_request = True
    parser.save(tmp_path / "model")
    Parser.train(TREEBANK, from_=tmp_path / "model", epochs=1).save(tmp_path / "model")
    command = "parse", "--model", tmp_path / "model", "--text", "The cat saw a dog."
    assert "NP-SBJ" not in run(*command).stdout
    assert "(NP-SBJ (DT The)" in run(*command, "--functions").stdout
    assert "The cat" in run(*command, "--phrases", "NP-SBJ").stdout


@pytest.mark.skipif("FACTORED_ASTAR_HUB" not in os.environ, reason="downloads RoBERTa large")
def test_the_accurate_model_parses_with_its_real_base():
    parser = Parser.load("accurate")
    parse = parser.parse("Ships dock at night.", dependencies="ud", functions=True, confidence=True)
    assert str(parse) == (
        "(ROOT (S (NP-SBJ (NNS Ships)) (VP (VBP dock) (PP-TMP (IN at) (NP (NN night)))) (. .)))"
    )
    assert parse.exact and parse.confidence > 0.5
    assert parse.ud.deprels == ["nsubj", "root", "case", "obl", "punct"]
    assert "-SBJ" not in str(parser.parse("Ships dock at night."))
