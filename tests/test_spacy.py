"""The component in real spaCy pipelines."""

from pathlib import Path

import pytest

from factored_astar import Parser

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


def summary(doc):
    columns = [(t.tag_, t.pos_, t.lemma_, str(t.morph), t.dep_, t.head.i) for t in doc]
    columns += [chunk.text for chunk in doc.noun_chunks]
    return columns, [sentence._.parse_string for sentence in doc.sents if sentence.text.strip()]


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
    with pytest.raises(ValueError, match="not a constituent"):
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
