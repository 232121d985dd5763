"""The English prepositions and conjunctions that extend enhanced relations, as in `obl:from`."""

import tomllib
from collections.abc import Iterable
from functools import cache
from typing import Any

from factored_astar._files import bundled
from factored_astar.ud.graph import WordNode


@cache
def word_lists() -> dict[str, Any]:
    return tomllib.loads(bundled("grammars/enhanced.toml").read_text("utf-8"))


@cache
def marked_labels() -> frozenset[str]:
    return frozenset(
        f"{relation}:{word}"
        for group in word_lists()["markers"]
        for relation in group["relations"]
        for word in group["words"].split()
    )


def are_english(adpositions: Iterable[str]) -> bool:
    """Whether these are an English model's lemmas. Other languages share or quote only a few."""
    lemmas = set(adpositions)
    return 3 * sum(f"obl:{lemma}" in marked_labels() for lemma in lemmas) > len(lemmas)


def marked_label(relation: str, word: WordNode) -> str | None:
    """`relation` with the markers that depend on `word`, if English has such a label."""
    if relation == "conj":
        return label_with(relation, word.dependents("cc"))
    if relation in ("nmod", "obl"):
        return label_with(relation, word.dependents("case", "mark"))
    if relation in ("acl", "advcl"):  # "if in doubt" is advcl:if
        marks, cases = word.dependents("mark"), word.dependents("case")
        if relation == "advcl" and not marks:  # "when" and "where" are attached as adverbs
            marks = [w for w in word.dependents("advmod") if w.lemma in ("when", "where")]
        return label_with(relation, marks) or label_with(relation, cases)
    return None


def label_with(relation: str, markers: list[WordNode]) -> str | None:
    """Join the markers if that makes a label, as in `obl:out_of`, or else choose one.

    The last preposition is taken ("based on"), but the first subordinator ("whether to").
    """
    parts = [_spelling(relation, marker) for marker in markers]
    choices = parts if markers and markers[0].relation == "mark" else parts[::-1]
    labels = (f"{relation}:{choice}" for choice in ["_".join(parts), *choices])
    return next((label for label in labels if label in marked_labels()), None)


def _spelling(relation: str, marker: WordNode) -> str:
    """The form serves for "regarding" and "due to", and the lemma for a misspelt word."""
    words = [marker, *marker.dependents("fixed")]
    if marker.relation == "cc":  # "and/or"
        words += marker.dependents("conj")
    usual = word_lists()["spellings"]
    form = "_".join(usual.get(word.form, word.form) for word in words)
    lemma = "_".join(usual.get(word.lemma, word.lemma) for word in words)
    return lemma if f"{relation}:{lemma}" in marked_labels() else form
