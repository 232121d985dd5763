"""What the parser returns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from factored_astar.parser.phrases import Phrase, list_phrases
from factored_astar.parser.sentence import Origin
from factored_astar.parser.words import ParsedWord, linked_words
from factored_astar.text import conllu
from factored_astar.text.tokens import Token, as_written, placed
from factored_astar.treebank.tree import Tree, escape
from factored_astar.ud.annotation import UniversalDependencies

if TYPE_CHECKING:
    import nltk

    from factored_astar.parser.explanation import Differences, Part
    from factored_astar.pictures.picture import Picture

Reason = Literal[
    "budget",
    "length",
    "underivable",
    "brackets",
    "unknown-tag",
    "constraints",
    "malformed",
    "failed",
]


class TreeScore(NamedTuple):
    """In nats. `total` is the sum of the others, and minus infinity for an underivable tree."""

    total: float
    constituency: float
    dependency: float

    @property
    def reason(self) -> str | None:
        """Why the model cannot derive the tree, or None if it can."""
        return getattr(self, "_reason", None)

    @property
    def parts(self) -> "list[Part] | None":
        """With `explain=True`, the local scores that add up to `total`."""
        return getattr(self, "_parts", None)


class ExplainedScore(TreeScore):
    _parts: "list[Part]"


class Underivable(TreeScore):
    _reason: str

    @classmethod
    def because(cls, reason: str) -> TreeScore:
        score = cls(*[float("-inf")] * 3)
        score._reason = reason
        return score


class Confidences(NamedTuple):
    """How likely a treebank is to agree, from 0 to 1."""

    phrases: list[float]  # children first; `Parse.phrases` gives each with its phrase
    tags: list[float]
    heads: list[float]

    @classmethod
    def none_in(cls, tree: Tree) -> "Confidences":
        """For a tree that no search chose."""
        words = len(tree.words())
        return cls([0.0] * (sum(1 for _ in tree.nodes()) - words - 1), [0.0] * words, [0.0] * words)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Parse:
    """One sentence's tree. `str(parse)` is the tree in Penn brackets, on one line."""

    tokens: list[str]  # as the user wrote them
    heads: list[int]  # the 1-based head of each token, 0 for the root
    scores: TreeScore
    reason: Reason | None = None  # why the tree is not proved the best
    edges: int = 0  # taken off the agenda
    offsets: list[tuple[int, int]] | None = None  # of the tokens, where they came from text
    alternatives: list["Parse"] = field(default_factory=list)  # the next best, with k > 1
    seconds: dict[str, float] = field(default_factory=dict)  # by phase
    ud: UniversalDependencies | None = None  # with `dependencies="ud"`
    confidences: Confidences | None = None  # with `confidence=True`
    differences: "Differences | None" = None  # from the best tree, with `explain=True`
    _tree: Tree
    _has_phrases: bool = True
    _origin: Origin | None = None

    @property
    def document(self) -> str | None:
        """The id of the document that the sentence is from, if it is from one."""
        return self._origin.document if self._origin else None

    @property
    def sentence(self) -> int | None:
        """The sentence's number in its document, from 1."""
        return self._origin.sentence if self._origin else None

    @property
    def fields(self) -> Mapping[str, Any]:
        """The other cells of the row that the sentence is from."""
        return (self._origin.fields if self._origin else None) or {}

    @property
    def text(self) -> str:
        """The sentence without markup, and with one space wherever its source had any."""
        block = self._origin.block if self._origin else None
        return (block.text if block else None) or as_written(self.tokens, self.offsets)

    @cached_property
    def words(self) -> list[ParsedWord]:
        """The words, linked by Universal Dependencies if there are any, or else by `heads`."""
        return linked_words(self.tokens, self.tags, self.heads, self.offsets, self.ud)

    @property
    def score(self) -> float:
        """The model's score in nats."""
        return self.scores.total

    @property
    def parts(self) -> "list[Part] | None":
        """With `explain=True`, the local scores that add up to `score`, unless it is in pieces."""
        return self.scores.parts

    @property
    def exact(self) -> bool:
        """True only when the search proved this tree, and its alternatives, the best."""
        return self.reason is None

    @property
    def tags(self) -> list[str]:
        return self._tree.tags()

    @property
    def confidence(self) -> float | None:
        """The share of its phrases, or else of its labelled arcs, that should be right."""
        parts = self.confidences.phrases if self.confidences else self.ud and self.ud.confidences
        if parts is None:
            return None
        return round(sum(parts) / len(parts), 4) if parts else 0.0

    def phrases(self, label: str | Collection[str] | None = None) -> list[Phrase]:
        """The phrases with this label, or these, or all but the root; outer before inner.

        `NP` also finds `NP-SBJ`.
        """
        if not self._has_phrases:
            return []
        confidences = self.confidences.phrases if self.confidences else None
        found = list_phrases(self._tree, self.tokens, self.heads, self.offsets, confidences)
        if label is None:
            return found
        wanted = {label} if isinstance(label, str) else set(label)
        return [phrase for phrase in found if any(_is_a(phrase.label, name) for name in wanted)]

    @cached_property
    def tree(self) -> "nltk.Tree":
        """The tree, with round brackets in its leaves spelt `-LRB-` and `-RRB-`."""
        return self._tree.to_nltk()

    def lexicalised(self) -> str:
        """The tree in brackets, each phrase with its head word and tag: `(NP[dog/NN] ...)`."""
        heads, tags, positions = self.heads, self.tags, iter(range(len(self.tokens)))

        def mark(node: Tree, below: list[tuple[Tree, int]]) -> tuple[Tree, int]:
            if not below:
                return node, next(positions, 0)
            inner = {word for _, word in below}
            head = next(word for _, word in below if heads[word] - 1 not in inner)
            label = f"{node.label}[{escape(self.tokens[head])}/{tags[head]}]"
            return Tree(label, [child for child, _ in below]), head

        return str(self._tree.fold(mark)[0])

    def pretty(self, width: int | None = None) -> str:
        """The tree drawn in text, within `width` columns."""
        from factored_astar.pictures.plain import in_text

        picture = self._picture()
        return in_text(picture if self.ud else picture._replace(heads=None), width=width)

    def svg(self) -> str:
        """The tree and its dependency arcs as an SVG document."""
        from factored_astar.pictures.drawing import svg

        return svg([self._picture()])

    def to_json(self) -> dict[str, Any]:
        """What `parse --format json` prints."""
        record = {
            "tokens": self.tokens,
            "tags": self.tags,
            "tree": str(self),
            "heads": self.heads,
            "score": self.score,
            "exact": self.exact,
            "edges": self.edges,
        }
        if self.reason is not None:
            record["reason"] = self.reason
        if self.offsets is not None:
            record["offsets"] = self.offsets
        if self.ud is not None:
            record["ud"] = self.ud.to_json()
        if self.confidence is not None:
            record["confidence"] = self.confidence
            record["phrases"] = [phrase.to_json() for phrase in self.phrases()]
        if self.confidences is not None:
            record["tag_confidences"] = self.confidences.tags
            record["head_confidences"] = self.confidences.heads
        if self.parts is not None:
            record["parts"] = [part.to_json() for part in self.parts]
        if self.differences is not None:
            record["differences"] = self.differences.to_json()
        if self.alternatives:
            record["alternatives"] = [
                {"tree": str(other), "heads": other.heads, "score": other.score}
                | ({"differences": other.differences.to_json()} if other.differences else {})
                for other in self.alternatives
            ]
        if self.document is not None:
            record |= {"document": self.document, "sentence": self.sentence}
        return record | {"text": self.text}

    def to_conllu(self) -> str:
        """What `parse --format conllu` prints, with the blank line that ends it."""
        return self._conllu(ranks=bool(self.alternatives))

    def word_rows(self) -> list[dict[str, Any]]:
        """A flat dictionary for each word, as `pandas.DataFrame` takes them."""
        rows = []
        for word in self.words:
            row = {"id": word.id, "form": word.form, "xpos": word.xpos}
            row["head"] = word.head.id if word.head else 0
            if self.ud:
                feats = self.ud.feats[word.id - 1]
                row |= {
                    "deprel": word.deprel,
                    "lemma": word.lemma,
                    "upos": word.upos,
                    "feats": feats,
                }
            confidences = (
                self.ud.confidences if self.ud else self.confidences and self.confidences.heads
            )
            rows.append(
                self._row(row, word.offsets, confidences[word.id - 1] if confidences else None)
            )
        return rows

    def phrase_rows(self, label: str | Collection[str] | None = None) -> list[dict[str, Any]]:
        """A flat dictionary for each of `phrases(label)`, as `pandas.DataFrame` takes them."""
        return [
            self._row(
                {
                    "label": p.label,
                    "start": p.start,
                    "end": p.end,
                    "head": p.head_word,
                    "text": p.text,
                },
                p.offsets,
                p.confidence,
            )
            for p in self.phrases(label)
        ]

    def __str__(self) -> str:
        return str(self._tree)

    def __repr__(self) -> str:
        return f"<Parse {self} score={self.score:.2f} exact={self.exact}>"

    def _ranked(self) -> list["Parse"]:
        return [self, *self.alternatives]

    def _row(
        self, cells: dict[str, Any], offsets: tuple[int, int] | None, confidence: float | None
    ) -> dict[str, Any]:
        place = {"document": self.document, "sentence": self.sentence} if self.document else {}
        row: dict[str, Any] = place | cells
        row |= dict(zip(("from", "to"), offsets or (None, None), strict=True))
        if confidence is not None:
            row["confidence"] = confidence
        # A table of documents often has an `id` or a `label` of its own.
        return row | {f"document_{k}" if k in row else k: v for k, v in self.fields.items()}

    def _block(self, origin: Origin) -> conllu.Block:
        if origin.block is not None:
            return origin.block.without_parse_notes()
        tokens: list[Token] | list[str] = self.tokens
        if self.offsets is not None:
            tokens = placed(self.tokens, self.offsets)
        has_ud = self.ud is not None
        block = conllu.Block.from_tokens(tokens, origin.number, has_ud, origin.space_after)
        document = origin.document if origin.starts_document else None
        return block.opening(document, origin.starts_paragraph)

    def _conllu(self, ranks: bool) -> str:
        origin = self._origin or Origin()
        block = self._block(origin)
        if block.error is not None:
            return conllu.write_conllu(block, [], [])
        if ud := self.ud:
            names = ("lemmas", "upos", "xpos", "feats", "heads", "deprels", "deps")
            columns = {name: getattr(ud, name) for name in names}
            return conllu.write_ud(block, origin.number, **columns, notes=self._notes())
        written = []
        for rank, each in enumerate(self._ranked(), 1):
            notes = {"tree": each, "score": each.score} | each._notes()
            if ranks:
                notes["rank"] = rank
            if rank > 1:  # no two sentences of a file may share an id
                notes["sent_id"] = f"{block.identifier or origin.number}-{rank}"
                block = block.without("newdoc", "newdoc id", "newpar", "newpar id")
            written.append(conllu.write_conllu(block, each.tags, each.heads, notes))
        return "".join(written)

    def _notes(self) -> dict[str, object]:
        notes: dict[str, object] = {"exact": str(self.exact).lower()}
        if self.confidence is not None:
            notes["confidence"] = f"{self.confidence:.3f}"
        return notes

    def _picture(self) -> "Picture":
        from factored_astar.pictures.picture import Confidence, Picture

        sure = Confidence(self.confidence)
        if self.confidences:
            spans = {(p.label, p.start, p.end): p.confidence or 0.0 for p in self.phrases()}
            sure = Confidence(self.confidence, spans, self.confidences.tags, self.confidences.heads)
        picture = Picture(
            self._tree, self.heads, self.score, self.exact, text=self.text, confidence=sure
        )
        if self.ud is None:
            return picture
        return picture._replace(
            heads=self.ud.heads,
            relations=self.ud.deprels,
            tags=None if self._has_phrases else self.ud.upos,
            confidence=sure._replace(arcs=self.ud.confidences),
            phrases=self._has_phrases,
        )

    def _repr_html_(self) -> str:
        from factored_astar.pictures.page import html_fragment

        return html_fragment(self._picture())


def _is_a(label: str, wanted: str) -> bool:
    """Whether `label` has the category of `wanted`, and all its function tags."""
    (category, *functions), (wanted_category, *wanted_functions) = (
        label.split("-"),
        wanted.split("-"),
    )
    return category == wanted_category and set(wanted_functions) <= set(functions)
