"""The component in real spaCy pipelines."""

import pickle
import subprocess
import sys
from pathlib import Path

import nltk
import numpy as np
import pytest

from factored_astar import InputError, Parser
from factored_astar.spacy_component import NonConstituentException

spacy = pytest.importorskip("spacy")

EXAMPLES = Path(__file__).parents[1] / "examples"
TEXT = "The dog barked.  Ships dock in\nthe harbour.\n"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "both.model"
    Parser.train([EXAMPLES / "treebank.mrg", EXAMPLES / "treebank.conllu"]).save(path)
    return str(path)


@pytest.fixture(scope="module")
def nlp(model):
    nlp = spacy.blank("en")
    nlp.add_pipe("factored_astar", config={"model": model, "confidence": True})
    return nlp


@pytest.fixture(scope="module")
def english():
    nlp = spacy.blank("en")
    nlp.add_pipe("factored_astar")
    return nlp


def summary(doc):
    columns = [(t.tag_, t.pos_, t.lemma_, str(t.morph), t.dep_, t.head.i) for t in doc]
    columns += [chunk.text for chunk in doc.noun_chunks]
    return columns, [sentence._.parse_string for sentence in doc.sents]


def test_benepar_s_attributes(nlp):
    first, second = nlp(TEXT).sents
    assert first._.parse_string == "(S (NP (DT The) (NN dog)) (VP (VBD barked)) (. .))"
    assert (first._.labels, first._.parent, first._.exact) == (("S",), None, True)
    subject, predicate, stop = second._.children
    assert (subject.text, subject._.labels, stop._.labels) == ("Ships", ("NP",), ())
    assert predicate._.parent.start == second.start and 0 < predicate._.confidence <= 1
    assert [span.text for span in predicate._.constituents] == [
        *("dock in\nthe harbour", "dock", "in\nthe harbour", "in", "the harbour", "the", "harbour")
    ]
    assert first[1]._.parent.text == "The dog" and first[2]._.parse_string == "(VP (VBD barked))"
    with pytest.raises(NonConstituentException, match="not a constituent"):
        _ = first[1:3]._.labels


def test_a_blank_pipeline_gains_sentences_tags_lemmas_and_arcs(nlp):
    doc = nlp(TEXT)
    assert [(t.tag_, t.pos_, t.lemma_, t.dep_, t.head.text) for t in doc[:3]] == [
        ("DT", "DET", "the", "det", "dog"),
        ("NN", "NOUN", "dog", "nsubj", "barked"),
        ("VBD", "VERB", "bark", "ROOT", "barked"),
    ]
    assert doc[2].morph.get("Tense") == ["Past"] and doc[4].pos_ == "SPACE"
    picture = spacy.displacy.render(doc, style="dep", jupyter=False)
    assert picture.count(">nsubj<") == 2 and ">case<" in picture


@pytest.mark.parametrize("language", ["en", "xx"])
def test_noun_chunks_follow_universal_dependencies(language):
    nlp = spacy.blank(language)
    nlp.add_pipe("factored_astar")
    doc = nlp("She sold my uncle's old farm truck to John Smith, and it was a bargain.")
    assert [chunk.text for chunk in doc.noun_chunks] == [
        *("She", "my uncle's old farm truck", "John Smith", "it", "a bargain")
    ]
    assert [list(nlp(text).noun_chunks) for text in ("", " \n")] == [[], []]


def test_another_parser_s_arcs_keep_its_noun_chunks(nlp):
    parsed = spacy.tokens.Doc(
        nlp.vocab,
        ["Dogs", "chase", "cats"],
        pos=["NOUN", "VERB", "NOUN"],
        heads=[1, 1, 1],
        deps=["nsubj", "ROOT", "npadvmod"],
    )
    assert [chunk.text for chunk in nlp(parsed).noun_chunks] == ["Dogs"]


def test_what_earlier_components_set_is_kept(nlp):
    given = {"tags": ["a", "b", "c", "d"], "heads": [0, 0, 2, 2], "deps": ["ROOT", "x"] * 2}
    doc = nlp(spacy.tokens.Doc(nlp.vocab, ["Birds", "sing", "Ships", "dock"], **given))
    assert [[t.tag_ for t in doc], [t.head.i for t in doc], [t.dep_ for t in doc]] == [
        *given.values()
    ]
    assert [sentence._.parse_string.count(" (NNS ") for sentence in doc.sents] == [1, 1]


@pytest.mark.parametrize("processes", [1, 2])
@pytest.mark.slow
def test_batches_and_processes_change_nothing(nlp, processes):
    texts = [TEXT, "", " \n", "Birds sing (loudly).", "dog " * 150] * 3
    docs = list(nlp.pipe(texts, batch_size=4, n_process=processes))
    assert list(map(summary, docs)) == [summary(nlp(text)) for text in texts]


def test_a_saved_pipeline_carries_its_model(nlp, model, tmp_path):
    copy, other = tmp_path / "copy.model", spacy.blank("en")
    copy.write_bytes(Path(model).read_bytes())
    other.add_pipe("factored_astar", config={"model": str(copy)})
    other.to_disk(tmp_path / "pipeline")
    copy.unlink()
    assert summary(spacy.load(tmp_path / "pipeline")(TEXT)) == summary(nlp(TEXT))


def test_the_tokens_that_lack_an_attribute_get_it(nlp):
    expected, doc = summary(nlp(TEXT))[0], nlp.make_doc(TEXT)
    doc[5].is_sent_start = True
    doc[0].tag_, doc[1].lemma_, doc[1].pos_, doc[0].dep_ = "a", "b", "X", "c"
    doc[2].set_morph("Mood=Pot")
    found = summary(nlp(doc))[0]
    assert [found[0][0], found[1][2], found[1][1], found[0][4]] == ["a", "b", "X", "c"]
    assert (found[2][3], found[0][1:4], found[0][5]) == ("Mood=Pot", expected[0][1:4], 1)
    assert found[3 : len(doc)] == expected[3 : len(doc)]


def test_undecided_tokens_may_start_sentences(nlp):
    doc = nlp.make_doc("Birds sing; ships dock. Dogs bark. We left.\n We came.")
    doc[3].is_sent_start, doc[9].is_sent_start, doc[12].is_sent_start = True, False, True
    assert [sentence.text for sentence in nlp(doc).sents] == [
        *("Birds sing;", "ships dock.", "Dogs bark. We left.", "\n We came.")
    ]


def test_only_sentences_without_heads_get_arcs(nlp):
    words, starts = ["Birds", "sing", "Ships", "dock"], [True, False] * 2
    doc = spacy.tokens.Doc(nlp.vocab, words, heads=[0, 1, 2, 2], deps=["", "", "", "x"])
    doc = nlp(doc.from_array("SENT_START", np.where(starts, 1, -1).astype(np.uint64)))
    assert [(t.head.i, t.dep_) for t in doc] == [(1, "nsubj"), (1, "ROOT"), (2, ""), (2, "x")]
    assert [sentence.text for sentence in doc.sents] == ["Birds sing", "Ships dock"]


def copies(doc):
    stored = spacy.tokens.DocBin(docs=[doc]).to_bytes()
    yield from spacy.tokens.DocBin().from_bytes(stored).get_docs(doc.vocab)
    yield spacy.tokens.Doc(doc.vocab).from_json(doc.to_json())
    yield doc[:].as_doc()


@pytest.mark.parametrize("text", ["She sold the truck to John Smith.", "Dogs and cats bark."])
def test_copies_keep_all_their_noun_chunks(english, text):
    doc = english(text)
    expected = [chunk.text for chunk in doc.noun_chunks]
    assert len(expected) > 1
    assert [[chunk.text for chunk in copy.noun_chunks] for copy in copies(doc)] == [expected] * 3


def test_beside_spacy_s_parser_the_relations_tell_whose_arcs_they_are():
    nlp = spacy.blank("en")
    nlp.add_pipe("parser")
    nlp.add_pipe("factored_astar")
    arcs = {"pos": ["ADV", "NOUN", "VERB"], "heads": [1, 2, 2], "deps": ["advmod", "nsubj", "ROOT"]}
    theirs = spacy.tokens.Doc(nlp.vocab, ["Only", "dogs", "bark"], **arcs)
    assert [chunk.text for chunk in theirs.noun_chunks] == ["Only dogs"]
    ours = nlp("Dogs chase cats.", disable=["parser"])[:].as_doc()
    assert [chunk.text for chunk in ours.noun_chunks] == ["Dogs", "cats"]


def test_white_space_has_an_empty_parse(nlp):
    (sentence,), token = nlp(" \n").sents, nlp(TEXT)[4]
    assert [(one._.parse_string, one._.labels, one._.parent) for one in (sentence, token)] == [
        ("", (), None)
    ] * 2
    assert [*sentence._.children, *sentence._.constituents] == []
    assert (sentence._.exact, sentence._.confidence) == (True, None)


def test_a_merge_and_a_split_leave_no_stale_tree(nlp):
    doc = nlp("The dog barked. Birds sing. Ships dock.")
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[0:2])
    with doc.retokenize() as retokenizer:
        retokenizer.split(doc[6], ["Ship", "s"], heads=[doc[7], doc[7]])
    for span in [*doc.sents, doc[8:9]]:
        with pytest.raises(ValueError, match="tokens changed") as raised:
            _ = span._.parse_string
        assert not isinstance(raised.value, NonConstituentException)
    assert " The_dog)" in nlp(doc)[0]._.parse_string


def test_benepar_s_model_is_refused_at_once():
    with pytest.raises(InputError, match=r"benepar_en3 .*leave out `model`"):
        spacy.blank("en").add_pipe("factored_astar", config={"model": "benepar_en3"})


def test_benepar_s_settings(model):
    nlp = spacy.blank("en")
    config = {"model": model, "disable_tagger": True, "subbatch_max_tokens": 500}
    nlp.add_pipe("factored_astar", config=config)
    doc = nlp.make_doc("The dog barked.")
    doc[1].tag_ = "mine"
    assert [token.tag_ for token in nlp(doc)] == ["", "mine", "", ""]
    assert doc[:2]._.parse_string == "(NP (DT The) (mine dog))"


def test_all_brackets_are_escaped_as_in_benepar(nlp):
    tree = nltk.Tree.fromstring(nlp("Birds ( sing ) [ and ] { dock }")[:]._.parse_string)
    assert " ".join(tree.leaves()) == "Birds -LRB- sing -RRB- -LSB- and -RSB- -LCB- dock -RCB-"


def test_the_pipeline_s_analysis_knows_what_is_assigned(nlp):
    assigned = nlp.analyze_pipes()["summary"]["factored_astar"]["assigns"]
    assert {"doc.sents", "token.lemma", "token.dep", "span._.labels"} <= set(assigned)


def test_only_a_failing_document_goes_to_the_error_handler(model):
    nlp, failures = spacy.blank("en"), []
    nlp.add_pipe("factored_astar", "trees", config={"model": model})
    docs = [nlp.make_doc(text) for text in ("Birds sing.", "Dogs bark.", "Ships dock.")]
    docs[1].user_hooks["sents"] = lambda doc: 1 / 0
    with pytest.raises(ZeroDivisionError):
        list(nlp.pipe(docs))
    nlp.set_error_handler(lambda name, _, batch, error: failures.append((name, batch, type(error))))
    assert [doc[:]._.labels for doc in nlp.pipe(docs)] == [("S",)] * 2
    nlp(docs[1])
    assert failures == [("trees", [docs[1]], ZeroDivisionError)] * 2


IN_A_NEW_PROCESS = """
import multiprocessing, pickle, sys
multiprocessing.set_start_method("spawn")
nlp = pickle.load(sys.stdin.buffer)
for doc in nlp.pipe(["The dog barked."] * 2, n_process=2, batch_size=1):
    print(doc[:2]._.parse_string, doc[1]._.labels, *doc.noun_chunks)
"""


@pytest.mark.slow
def test_a_pickled_pipeline_runs_with_spawned_workers(nlp):
    nlp(TEXT)
    command = [sys.executable, "-c", IN_A_NEW_PROCESS]
    done = subprocess.run(command, input=pickle.dumps(nlp), stdout=subprocess.PIPE, check=True)
    assert done.stdout.decode().splitlines() == ["(NP (DT The) (NN dog)) () The dog"] * 2
