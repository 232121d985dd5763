"""Universal Dependencies for a batch of sentences, whatever their lengths."""

from collections.abc import Sequence
from dataclasses import replace

from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.result import Parse, Reason, TreeScore
from factored_astar.parser.sentence import Sentence
from factored_astar.text.spelling import canonical
from factored_astar.treebank.tree import escape, flat_tree, unescape
from factored_astar.ud.annotation import UniversalDependencies
from factored_astar.ud.lemmas import BLANK

# The decoder's tables grow with the square of this. A longer sentence is parsed in pieces.
MAX_WORDS = 1000


def in_pieces(model: NeuralModel, tokens: Sequence[str], confidence: bool) -> UniversalDependencies:
    """Each piece's root hangs from the first's."""
    assert model.ud is not None
    count = -(-len(tokens) // (MAX_WORDS // 4))
    whole, score = UniversalDependencies.flat(0, confidence), 0.0
    for number in range(count):
        start, end = (len(tokens) * cut // count for cut in (number, number + 1))
        states = model.network.encode([canonical(tokens[start:end])])
        written = [list(map(unescape, tokens[start:end]))]
        (piece,) = model.ud.annotate(model.network.weights, states, written, confidence)
        whole.extend(piece)
        score += piece.score
    return replace(whole, score=score)


def with_given_tags(ud: UniversalDependencies, sentence: Sentence) -> UniversalDependencies:
    if sentence.tags is None:
        return ud
    return replace(ud, xpos=[tag or own for tag, own in zip(sentence.tags, ud.xpos, strict=True)])


def without_phrases(sentence: Sentence, ud: UniversalDependencies) -> Parse:
    """The words under one unlabelled phrase, with their XPOS or, failing that, their UPOS."""
    tokens = list(sentence.tokens)
    tags = [
        upos if xpos == BLANK else escape(xpos) for upos, xpos in zip(ud.upos, ud.xpos, strict=True)
    ]
    unheeded: Reason | None = "brackets" if sentence.brackets else None
    return Parse(
        tokens=tokens,
        heads=ud.heads,
        scores=TreeScore(ud.score, 0.0, ud.score),
        reason="length" if len(tokens) > MAX_WORDS else unheeded,
        offsets=None if sentence.offsets is None else list(sentence.offsets),
        ud=ud,
        _tree=flat_tree(tokens, tags),
        _has_phrases=False,
    )
