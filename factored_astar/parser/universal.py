"""Universal Dependencies for a batch of sentences, whatever their lengths."""

from collections.abc import Sequence
from dataclasses import replace

from factored_astar.parser.equivalents import readings
from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.result import Parse, Reason, TreeScore
from factored_astar.parser.sentence import Sentence
from factored_astar.text.spelling import canonical, respell
from factored_astar.treebank.tree import escape, flat_tree, unescape
from factored_astar.ud.annotation import UniversalDependencies
from factored_astar.ud.guidelines import GivenTag, GivenTags
from factored_astar.ud.treebank import BLANK

# The decoder's tables grow with the square of this. A longer sentence is parsed in pieces.
MAX_WORDS = 1000


def given_tags(sentence: Sentence, phrases: Parse | None) -> GivenTags:
    """The tags that each word may have: the user's, or else that of the phrase tree.

    A user's tag also stands for its equivalents in other treebanks.
    """
    if phrases is None and sentence.tags is None:
        return ()
    given = [GivenTag()] * len(sentence.tokens)
    if phrases is not None:
        given = [GivenTag((tag, unescape(tag))) for tag in phrases.tags]
    for place, tag in enumerate(sentence.tags or ()):
        if tag:
            equivalents = readings(respell(sentence.tokens[place]), escape(tag))
            given[place] = GivenTag((tag, *equivalents), is_certain=True)
    return given


def in_pieces(
    model: NeuralModel, tokens: Sequence[str], given: GivenTags, confidence: bool
) -> UniversalDependencies:
    """Each piece's root hangs from the first's."""
    assert model.ud is not None
    count = -(-len(tokens) // (MAX_WORDS // 4))
    whole, score = UniversalDependencies.flat(0, confidence), 0.0
    for number in range(count):
        start, end = (len(tokens) * cut // count for cut in (number, number + 1))
        states = model.network.encode([canonical(tokens[start:end])])
        written, tags = [list(map(unescape, tokens[start:end]))], [given[start:end]]
        (piece,) = model.ud.annotate(model.network.weights, states, written, confidence, tags)
        whole.extend(piece)
        score += piece.score
    return replace(whole, score=score)


def with_given_tags(ud: UniversalDependencies, sentence: Sentence) -> UniversalDependencies:
    if sentence.tags is None:
        return ud
    return replace(ud, xpos=[tag or own for tag, own in zip(sentence.tags, ud.xpos, strict=True)])


def with_phrases(parse: Parse, ud: UniversalDependencies) -> Parse:
    others = [replace(other, ud=ud) for other in parse.alternatives]
    return replace(parse, ud=ud, alternatives=others, reason=parse.reason or _reason(ud))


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
        reason="length" if len(tokens) > MAX_WORDS else unheeded or _reason(ud),
        offsets=None if sentence.offsets is None else list(sentence.offsets),
        ud=ud,
        _tree=flat_tree(tokens, tags),
        _has_phrases=False,
    )


def _reason(ud: UniversalDependencies) -> Reason | None:
    return None if ud.exact else "constraints"
