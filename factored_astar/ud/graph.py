"""A basic tree as linked words, on which the arcs of an enhanced graph are collected."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from factored_astar.ud.annotation import UniversalDependencies

SUBJECTS = ("nsubj", "csubj")


@dataclass(eq=False, repr=False, slots=True)
class WordNode:
    id: int  # 0 for the root above the sentence
    form: str  # in lower case, as is the lemma
    lemma: str
    upos: str
    feats: str
    deprel: str
    relation: str  # the deprel without its subtype
    head: "WordNode" = field(init=False)
    children: list["WordNode"] = field(default_factory=list)  # from left to right
    arcs: list[tuple["WordNode", str]] = field(default_factory=list)  # enhanced heads and labels

    def dependents(self, *relations: str) -> list["WordNode"]:
        return [child for child in self.children if child.relation in relations]

    def feature(self, name: str) -> str:
        """The feature's value, or the empty string."""
        return f"|{self.feats}".partition(f"|{name}=")[2].partition("|")[0]

    @property
    def has_subject(self) -> bool:
        return bool(self.dependents(*SUBJECTS, "expl"))

    @property
    def is_passive(self) -> bool:
        auxiliaries = [child.deprel for child in self.dependents("aux")]
        return "aux:pass" in auxiliaries or self.feature("Voice") == "Pass"

    def attach(self, head: "WordNode", label: str) -> None:
        """Add an enhanced arc, unless UD forbids it."""
        if head is not self and self.relation != "goeswith":
            self.arcs.append((head, label))


def top_down(words: Sequence[str], ud: UniversalDependencies) -> list[WordNode]:
    """Link the words of a tree. Each comes after its head, and after its siblings to the left."""
    nodes = [WordNode(0, "", "", "", "", "", "")]
    rows = zip(words, ud.lemmas, ud.upos, ud.feats, ud.deprels, strict=True)
    for number, (form, lemma, upos, feats, deprel) in enumerate(rows, 1):
        relation = deprel.partition(":")[0]
        nodes.append(WordNode(number, form.lower(), lemma.lower(), upos, feats, deprel, relation))
    for node, head in zip(nodes, [0, *ud.heads], strict=True):
        node.head = nodes[head]
        if node.id:
            node.head.children.append(node)
    order = list(nodes[0].children)
    for node in order:
        order.extend(node.children)
    return order
