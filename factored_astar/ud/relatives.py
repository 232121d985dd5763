"""The place of an antecedent in its relative clause: a pronoun, or else a gap."""

from factored_astar.ud.graph import SUBJECTS, WordNode
from factored_astar.ud.markers import label_with, word_lists

_PRONOUN_RELATIONS = (*SUBJECTS, "obj", "iobj", "obl", "nmod", "det", "advmod", "xcomp", "ccomp")


def relative_clauses(nodes: list[WordNode]) -> dict[WordNode, WordNode]:
    """The antecedent of each relative clause's predicate, and of that predicate's conjuncts."""
    antecedents = {}
    for node in nodes:
        if node.deprel.endswith(":relcl"):
            antecedents[node] = node.head
        elif node.relation == "conj" and node.head in antecedents:
            antecedents[node] = antecedents[node.head]
    return antecedents


def relative_pronouns(
    nodes: list[WordNode], clauses: dict[WordNode, WordNode]
) -> dict[WordNode, WordNode]:
    """The first relative word of each clause that has one, however deep: "some of whose books"."""
    enclosing: dict[WordNode, WordNode] = {}
    pronouns: dict[WordNode, WordNode] = {}
    for node in nodes:
        clause = node if node in clauses else enclosing.get(node.head)
        if clause is None:
            continue
        enclosing[node] = clause
        is_first = clause not in pronouns or node.id < pronouns[clause].id
        if is_first and node.id <= clause.id and _is_relative(node, clause):
            pronouns[clause] = node
    return pronouns


def _is_relative(word: WordNode, clause: WordNode) -> bool:
    if word is not clause and word.relation not in _PRONOUN_RELATIONS:
        return False
    if any(child.deprel.endswith(":relcl") for child in word.children):
        return False  # it heads a free relative, as in "what I said"
    if "Rel" in word.feature("PronType"):
        return True
    return word.relation != "det" and word.lemma in word_lists()["relative_words"]


def find_gap(clause: WordNode, antecedent: WordNode) -> tuple[WordNode, str] | None:
    """Guess the head and relation that an English clause without a pronoun leaves unfilled."""
    if antecedent.upos == "ADV":
        return clause, "advmod"
    chain = _complements(clause)
    for predicate in chain:
        if stranded := [word for word in predicate.dependents("obl") if _is_stranded(word)]:
            return predicate, label_with("obl", stranded[-1:]) or "obl"
    if antecedent.lemma in word_lists()["adverbial_nouns"]:
        return clause, "obl"
    for predicate in chain:
        if predicate.relation != "xcomp" and _lacks_subject(predicate):
            return predicate, "nsubj:pass" if predicate.is_passive else "nsubj"
    last = chain[-1]
    if last.upos == "AUX" or last.lemma == "be":
        return None  # the gap is the predicate, as in "the man he was"
    for predicate in (last, clause):  # "the book I want to read", "the car I had repaired"
        if predicate.upos == "VERB" and not (predicate.dependents("obj") or predicate.is_passive):
            return predicate, "obj"
    return clause, "obl"


def _complements(clause: WordNode) -> list[WordNode]:
    """The predicate, its clausal complement, and so on down."""
    chain = [clause]
    while below := chain[-1].dependents("xcomp", "ccomp"):
        chain.append(below[0])
    return chain


def _is_stranded(word: WordNode) -> bool:
    return word.upos == "ADP" and word.id > word.head.id


def _lacks_subject(predicate: WordNode) -> bool:
    is_infinitive = any(mark.lemma == "to" for mark in predicate.dependents("mark"))
    return not (predicate.has_subject or is_infinitive)
