"""What is shown of a parse, whatever it is drawn in."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from factored_astar.treebank.tree import ROOT, Tree

DOUBTFUL = 0.8  # a part with less confidence is marked

Value = TypeVar("Value")


class Confidence(NamedTuple):
    """Each from 0 to 1. Any may be left out."""

    sentence: float | None = None
    phrases: Mapping[tuple[str, int, int], float] | None = None  # by label, start and end
    tags: Sequence[float] | None = None
    arcs: Sequence[float] | None = None  # of the arc to each word


class Highlights(NamedTuple):
    phrases: Collection[tuple[int, int]] = ()  # by start and end
    tags: Collection[int] = ()  # by word, from 0
    arcs: Collection[int] = ()  # by dependent


class ScoreTable(NamedTuple):
    """Its first column has the scores."""

    caption: Sequence[str]  # lines
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class Picture(NamedTuple):
    """The tree's words are drawn as they are. Lists run over the words in the sentence's order."""

    tree: Tree
    heads: Sequence[int] | None = None  # 1-based, 0 for the root; the arcs may cross
    score: float | None = None
    exact: bool | None = None
    title: str = ""
    text: str = ""  # the sentence as written, if that is not its words with spaces between
    relations: Sequence[str] | None = None  # the label of the arc to each word
    tags: Sequence[str] | None = None  # drawn in place of the tree's own
    confidence: Confidence = Confidence()
    phrases: bool = True  # if false, only the words, tags and arcs are drawn
    positions: Sequence[int] | None = None  # of each leaf in the sentence, if branches cross
    highlights: Highlights = Highlights()
    table: ScoreTable | None = None  # below the drawing, in a page

    @classmethod
    def of_words(cls, words: Sequence[str], tags: Sequence[str], **fields: Any) -> "Picture":
        """A picture without phrases."""
        leaves = [Tree(tag, word=word) for word, tag in zip(words, tags, strict=True)]
        return cls(Tree(ROOT, leaves), phrases=False, **fields)

    def words(self) -> list[str]:
        return self.in_order(self.tree.words())

    def in_order(self, of_leaves: list[Value]) -> list[Value]:
        """From the order of the tree's leaves to that of the sentence."""
        if self.positions is None:
            return of_leaves
        return [of_leaves[i] for i in sorted(range(len(of_leaves)), key=self.positions.__getitem__)]

    def remarks(self) -> list[str]:
        """The proof is of the search, and must not read as a promise that the tree is right."""
        remarks = [] if self.score is None else [f"score {self.score:.2f}".replace("-", "−")]
        if self.confidence.sentence is not None:
            remarks.append(f"confidence {self.confidence.sentence:.0%}")
        if self.exact is not None:
            remarks.append("search: " + "not " * (not self.exact) + "proved the model’s best")
        return remarks


class Shown(NamedTuple):
    """A picture's tree with the labels that are drawn, and the confidence of its nodes by `id`."""

    tree: Tree
    confidences: dict[int, float]


def shown_tree(picture: Picture) -> Shown:
    spans = picture.tree.spans()
    length, sure = spans[-1][2], picture.confidence
    for each in (picture.heads, picture.relations, picture.tags, sure.tags, sure.arcs):
        if each is not None and len(each) != length:
            raise ValueError("there must be one head, relation, tag or confidence for each word")
    places, extents = picture.positions or range(length), iter(spans)
    confidences = {}

    def copy(node: Tree, children: list[Tree]) -> Tree:
        _, start, end = next(extents)
        label = node.label
        if node.word is None:
            confidence = (sure.phrases or {}).get((label, start, end))
        else:
            label = label if picture.tags is None else picture.tags[places[start]]
            confidence = None if sure.tags is None else sure.tags[places[start]]
        made = Tree(marked(label, confidence), children, node.word)
        if confidence is not None:
            confidences[id(made)] = confidence
        return made

    return Shown(picture.tree.fold(copy), confidences)


def numbered(tree: Tree, positions: Sequence[int] | None) -> Tree:
    """The tree with each word after its position, if it has them: `3=word`."""
    if positions is None:
        return tree
    places = iter(positions)
    return tree.fold(lambda n, below: Tree(n.label, below, n.word and f"{next(places)}={n.word}"))


def is_doubtful(confidence: float | None) -> bool:
    return confidence is not None and confidence < DOUBTFUL


def marked(label: str, confidence: float | None) -> str:
    return label + "?" * is_doubtful(confidence)
