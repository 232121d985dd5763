"""Enhanced Universal Dependencies from a basic tree, without empty nodes.

The steps are those of https://universaldependencies.org/u/overview/enhanced-syntax.html. Every
word keeps an arc from one of its ancestors in the tree, so the graph is always connected.
"""

from collections.abc import Sequence
from typing import NamedTuple

from factored_astar.ud.annotation import UniversalDependencies
from factored_astar.ud.graph import SUBJECTS, WordNode, top_down
from factored_astar.ud.markers import marked_label, marked_labels, word_lists
from factored_astar.ud.relatives import find_gap, relative_clauses, relative_pronouns

# A conjunct takes at most this many heads, and dependents, from the first. Without a limit,
# m conjoined subjects of n conjoined verbs would need m * n arcs.
MAX_SHARED = 20

_UNSHARED_HEADS = (
    *("root", "conj", "parataxis", "list", "discourse", "punct"),
    *("ref", "reparandum", "fixed", "goeswith"),
)
_SHARED_DEPENDENTS = ("obj", "iobj", "ccomp", "xcomp", "obl", "nmod", "acl", "advcl")

Arc = tuple[WordNode, str]


class Subject(NamedTuple):
    word: WordNode
    deprel: str
    is_external: bool = False  # controlled or raised


def enhance(words: Sequence[str], ud: UniversalDependencies, english: bool = True) -> list[str]:
    """Each word's DEPS. Only English gets markers in its labels, and gaps in relative clauses."""
    nodes = top_down(words, ud)
    _copy_basic_arcs(nodes, english)
    clauses = relative_clauses(nodes)
    pronouns = relative_pronouns(nodes, clauses)
    gaps = _fill_gaps(clauses, pronouns) if english else {}
    _add_subjects(nodes, gaps, english)
    _share_dependents(nodes)
    _resolve_pronouns(clauses, pronouns)
    _share_heads(nodes, english)
    return [_column(node) for node in sorted(nodes, key=lambda node: node.id)]


def _copy_basic_arcs(nodes: list[WordNode], english: bool) -> None:
    """A conjunct without a conjunction takes the next one's, as in "A, B or C"."""
    conjunctions: dict[WordNode, str] = {}
    for node in reversed(nodes):
        label = (marked_label(node.deprel, node) if english else None) or node.deprel
        if node.deprel == "conj":
            if node.dependents("cc"):
                conjunctions[node.head] = label
            label = conjunctions.get(node.head, label)
        node.arcs.append((node.head, label))


def _fill_gaps(
    clauses: dict[WordNode, WordNode], pronouns: dict[WordNode, WordNode]
) -> dict[WordNode, Arc]:
    """Attach antecedents in clauses without a pronoun. Return them by their new heads."""
    gaps = {}
    for clause, antecedent in clauses.items():
        # A later conjunct without a subject continues the first, and is no clause of its own.
        if clause in pronouns or (clause.relation == "conj" and not clause.has_subject):
            continue
        if gap := find_gap(clause, antecedent):
            predicate, label = gap
            antecedent.attach(predicate, label)
            gaps[predicate] = antecedent, label
    return gaps


def _add_subjects(nodes: list[WordNode], gaps: dict[WordNode, Arc], english: bool) -> None:
    """Give an xcomp its controller as subject, and a conjunct the subject of the first."""
    subjects: dict[WordNode, Subject | None] = {}
    controllers: dict[WordNode, Subject | None] = {}
    for node in nodes:
        if not node.children and node.relation not in ("xcomp", "conj"):
            continue
        arguments = [(child, child.deprel) for child in node.children]
        arguments += [gaps[node]] if node in gaps else []
        subject = _own_subject(arguments)
        if subject is None and not node.dependents("expl"):
            subject = _inherited_subject(node, subjects, controllers)
            if subject:
                subject.word.attach(node, _subject_label(subject, node, english))
        subjects[node] = subject
        controllers[node] = _controller(node, arguments, subject)


def _own_subject(arguments: list[Arc]) -> Subject | None:
    """The last, which is the inner one in "the trouble is that we left"."""
    for word, label in reversed(arguments):
        if label.startswith(SUBJECTS):
            return Subject(word, label)
    return None


def _inherited_subject(
    node: WordNode,
    subjects: dict[WordNode, Subject | None],
    controllers: dict[WordNode, Subject | None],
) -> Subject | None:
    if node.relation == "xcomp":
        return controllers.get(node.head)
    if node.relation == "conj" and node.feature("Mood") != "Imp":
        # With an orphan, the conjunct is no predicate: "I took tea and you coffee".
        return None if node.dependents("orphan") else subjects.get(node.head)
    return None


def _controller(node: WordNode, arguments: list[Arc], subject: Subject | None) -> Subject | None:
    """The subject of this predicate's xcomp: its object if it has one, or else its subject."""
    if node.lemma not in word_lists()["subject_control_verbs"]:
        for relation in ("iobj", "obj"):
            for word, label in arguments:
                if label == relation:
                    return Subject(word, "nsubj", is_external=True)
    if subject is None or subject.deprel.endswith(":outer"):
        return None  # an outer subject belongs to the copula
    if any(word.relation == "expl" and word.id > node.id for word in node.children):
        return None  # "we made it easy to leave"
    return subject._replace(is_external=True)


def _subject_label(subject: Subject, predicate: WordNode, english: bool) -> str:
    """In English the label has the predicate's voice. Another language may lack nsubj:pass."""
    label = subject.deprel
    if english or subject.is_external:
        label = label.removesuffix(":pass")
    if english and label in SUBJECTS and predicate.is_passive:
        label += ":pass"
    return label + ":xsubj" * subject.is_external


def _share_dependents(nodes: list[WordNode]) -> None:
    """Give a conjunct the first one's auxiliaries, and the dependents that follow them both."""
    for first in nodes:
        if not (conjuncts := first.dependents("conj")):
            continue
        following = first.dependents(*_SHARED_DEPENDENTS)[-MAX_SHARED:]
        auxiliaries = first.dependents("aux", "cop")[:MAX_SHARED]
        for conjunct in conjuncts:
            own = {child.relation for child in conjunct.children}
            shared = [w for w in following if w.id > conjunct.id and w.relation not in own]
            if _continues(first, conjunct):
                shared += auxiliaries
            for word in shared:
                word.attach(conjunct, word.arcs[0][1])


def _continues(first: WordNode, conjunct: WordNode) -> bool:
    """Whether the conjunct needs the first one's auxiliaries: "was reading or writing"."""
    if conjunct.has_subject or conjunct.dependents("aux", "cop", "mark", "orphan"):
        return False
    return conjunct.feature("VerbForm") != "Fin" and all(
        conjunct.feature(name) == first.feature(name) for name in ("VerbForm", "Tense", "Voice")
    )


def _resolve_pronouns(
    clauses: dict[WordNode, WordNode], pronouns: dict[WordNode, WordNode]
) -> None:
    """The antecedent takes over the arcs of a relative pronoun, which becomes its `ref`."""
    for clause, pronoun in pronouns.items():
        antecedent = clauses[clause]
        if pronoun is not clause:
            for head, label in pronoun.arcs:
                antecedent.attach(head, _antecedent_label(label, pronoun, clause))
            pronoun.arcs = []
        elif clause.relation == "acl":  # "chairman, which he still is"
            for subject in clause.dependents(*SUBJECTS):
                subject.arcs[0] = antecedent, subject.deprel
        pronoun.attach(antecedent, "ref")


def _antecedent_label(label: str, pronoun: WordNode, clause: WordNode) -> str:
    """The pronoun's label, as it is for a noun ("the town where") or a clause ("..., which")."""
    if label == "advmod" and clause.relation != "advcl":
        return "obl"
    if label == "det":
        return "nmod"
    if clause.relation == "advcl" and pronoun.lemma == "which":
        return "ccomp" if label == "obj" else label.replace("nsubj", "csubj")
    return label


def _share_heads(nodes: list[WordNode], english: bool) -> None:
    """Give a conjunct the heads of the first, with its own marker if it has one."""
    for first in nodes:
        if not (conjuncts := first.dependents("conj")):
            continue
        arcs = [arc for arc in first.arcs if not arc[1].startswith(_UNSHARED_HEADS)][:MAX_SHARED]
        for conjunct in conjuncts:
            for head, label in arcs:
                if head is not first.head and first.id < head.id < conjunct.id:
                    continue  # in "men who ran and women", only the men ran
                own = _own_label(conjunct, label) if english else None
                conjunct.attach(head, own or label)


def _own_label(conjunct: WordNode, label: str) -> str | None:
    relation = label.partition(":")[0]
    has_subtype = label != relation and label not in marked_labels()
    return None if has_subtype else marked_label(relation, conjunct)


def _column(node: WordNode) -> str:
    arcs = sorted({(head.id, label) for head, label in node.arcs})
    return "|".join(f"{head}:{label}" for head, label in arcs)
