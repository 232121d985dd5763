"""The tree that a sentence gets when no one search can give it: pieces, lone words and flags."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from factored_astar.parser.result import Confidences, Parse, Reason, TreeScore
from factored_astar.treebank.tree import ROOT, UNLABELLED, Tree

# Where a sentence that must be cut is best cut: after these, the first most of all.
_BREAKS = ({".", "!", "?"}, {";", ":", "--"}, {","})
_NOTHING = TreeScore(0.0, 0.0, 0.0)


def no_words() -> Parse:
    return Parse(tokens=[], heads=[], scores=_NOTHING, _tree=Tree(ROOT))


def lone_word(token: str, tag: str) -> Parse:
    """The parse of a single word that the grammar cannot make a sentence of."""
    leaf = Tree(tag, word=token)
    return Parse(tokens=[token], heads=[0], scores=_NOTHING, _tree=Tree(ROOT, [leaf]))


def in_pieces(
    words: Sequence[str], parse_span: Callable[[int, int], Parse | None], reason: Reason
) -> Parse:
    """Halve a sentence until `parse_span` has a tree for each piece, as it must for one word."""
    pieces, spans = [], _halves(words, 0, len(words))
    while spans:
        start, end = spans.pop()
        if piece := parse_span(start, end):
            pieces.append(piece)
        else:
            spans += _halves(words, start, end)
    return _joined(pieces, reason)


def flagged(parse: Parse, reason: Reason) -> Parse:
    others = [replace(other, reason=reason) for other in parse.alternatives]
    return replace(parse, reason=reason, alternatives=others)


def retag(parse: Parse, tags: Sequence[str | None]) -> None:
    """Obey given tags that the search could not use, or used another treebank's name for."""
    for each in parse._ranked():
        leaves = (node for node in each._tree.nodes() if node.word is not None)
        for place, (leaf, tag) in enumerate(zip(leaves, tags, strict=True)):
            leaf.label = tag or leaf.label
            if tag and each.confidences:
                each.confidences.tags[place] = 1.0


def _halves(words: Sequence[str], start: int, end: int) -> list[tuple[int, int]]:
    """Cut a span in its middle half, at punctuation if possible. The right part comes first."""
    if end - start == 1:
        return [(start, end)]
    margin, middle = max((end - start) // 4, 1), (start + end) // 2

    def badness(cut: int) -> tuple[list[bool], int]:
        return [words[cut - 1] not in marks for marks in _BREAKS], abs(cut - middle)

    cut = min(range(start + margin, end - margin + 1), key=badness)
    return [(cut, end), (start, cut)]


def _joined(pieces: list[Parse], reason: Reason) -> Parse:
    """The pieces as sisters, headed by the first."""
    heads: list[int] = []
    for piece in pieces:
        offset, root = len(heads), pieces[0].heads.index(0) + 1 if heads else 0
        heads += [head + offset if head else root for head in piece.heads]
    sisters = [child for piece in pieces for child in piece._tree.children]
    return Parse(
        tokens=[token for piece in pieces for token in piece.tokens],
        heads=heads,
        scores=TreeScore(*map(sum, zip(*[piece.scores for piece in pieces], strict=True))),
        reason=reason,
        edges=sum(piece.edges for piece in pieces),
        confidences=_joined_confidences(pieces),
        _tree=Tree(ROOT, [Tree(UNLABELLED, sisters)]),
    )


def _joined_confidences(pieces: list[Parse]) -> Confidences | None:
    """The phrase over the pieces, and the arcs between them, get a confidence of zero."""
    if not any(piece.confidences for piece in pieces):
        return None
    joined = Confidences([], [], [])
    for piece in pieces:
        own = piece.confidences or Confidences.none_in(piece._tree)
        joined.phrases.extend(own.phrases)
        joined.tags.extend(own.tags)
        joined.heads.extend(
            sure * bool(head) for sure, head in zip(own.heads, piece.heads, strict=True)
        )
    joined.phrases.append(0.0)
    return joined
