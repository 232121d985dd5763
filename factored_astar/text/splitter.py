"""Sentence splitting: the rules for stops, and the corrections learned from a treebank's text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import tee

from factored_astar.errors import warn
from factored_astar.text.characters import KINDS
from factored_astar.text.corrector import Corrector, Decision
from factored_astar.text.shape import word_shape
from factored_astar.text.stops import (
    MAX_SENTENCE_TOKENS,
    STOP_STARTS,
    StopRules,
    ends_label,
    is_label,
    is_settled,
    is_stop,
    is_unspaced_stop,
    trails,
    word_before_stop,
)
from factored_astar.text.tokens import Segment, Token

_Peek = Callable[[], Token | None]  # It may wait for input, so it is called only at need.
_SHORT = 3
# A sentence that is cut in two does more harm than a greeting that is left on the next.
_UNMARKED_CAUTION = 0.7
_shape = lru_cache(maxsize=20_000)(word_shape)


@dataclass(frozen=True)
class Splitter:
    rules: StopRules
    ends: Corrector = field(default_factory=Corrector)  # whether a sentence ends
    dots: Corrector = field(default_factory=Corrector)  # whether a full stop is part of a word

    def segments(
        self, tokens: Iterable[Token | None], unmarked: bool = True, quiet: bool = False
    ) -> Iterator[Segment]:
        """Group tokens into sentences. None stands for a blank line.

        With `unmarked`, a sentence may end without a stop, where the treebank's do. With `quiet`,
        one that is cut for its length gets no warning.
        """
        unmarked = unmarked and self._knows_unmarked_ends
        (stream,) = tee(tokens, 1)

        def peek() -> Token | None:
            return next(copy(stream), None)

        held: list[Token] = []
        stop = None  # where `held` may end, but for closing quotes and the like
        warned, starts_paragraph = quiet, True
        is_quoted = False  # earlier sentences of unspaced text have left a straight quote open
        for token in stream:
            full = len(held) >= MAX_SENTENCE_TOKENS
            if token is not None and stop is None and not full:
                first = token[0][0]
                if first.islower() or not (
                    first in STOP_STARTS or (unmarked and held and token[1] > held[-1][2])
                ):
                    held.append(token)  # most tokens; set apart for speed
                    continue
            trailing = token is not None and stop is not None and trails(held, token, peek)
            if trailing and token and token.text == '"' and is_unspaced_stop(held[-1].text):
                trailing = is_quoted != _has_odd_quotes(held)  # no space shows which way it faces
            may_end = not trailing and (stop is not None or (unmarked and bool(held)))
            ended = token is None or (may_end and self._ends(held, stop, token, peek))
            if full and not ended:
                ended = True
                if not warned:
                    warn(f"a sentence of more than {MAX_SENTENCE_TOKENS:,} tokens is cut in parts")
                    warned = True
            if ended and held:
                is_unspaced = bool(token) and stop is not None and is_unspaced_stop(held[stop].text)
                is_quoted = is_unspaced and is_quoted != _has_odd_quotes(held)
                space_after = token is None or token.start > held[-1].end
                yield Segment(self.attach_stops(held), starts_paragraph, space_after)
                held, starts_paragraph = [], token is None
            if ended or not trailing:
                stop = None
            if token is not None:
                if is_stop(token.text) and (stop is None or token.text[0] in ".?!"):
                    stop = len(held)
                held.append(token)
        if held:
            yield Segment(self.attach_stops(held), starts_paragraph, True)

    def attach_stops(self, sentence: list[Token]) -> list[Token]:
        """Join each abbreviation in one sentence to its full stop."""
        last_word = len(sentence) - 1
        while last_word > 0 and not sentence[last_word].text[0].isalnum():
            last_word -= 1
        joined: list[Token] = []
        done = 0
        for place in [place for place, token in enumerate(sentence) if token[0] == "."]:
            word = word_before_stop(sentence, place)
            if word and self._attaches(sentence, place, place > last_word):
                joined += sentence[done : place - 1]
                joined.append(Token(word + ".", sentence[place - 1].start, sentence[place].end))
                done = place + 1
        return joined + sentence[done:]

    @property
    def _knows_unmarked_ends(self) -> bool:
        return bool(self.ends)

    def _ends(self, held: list[Token], stop: int | None, following: Token, peek: _Peek) -> bool:
        if stop is None and following.start == held[-1].end:
            return False
        verdict = stop is not None and self.rules.ends(held, stop, following)
        kind = _end_kind(held, stop, following)
        if kind in self.ends.doubts[verdict] and not is_settled(held, stop, following):
            later = _text(peek())
            if stop is None and later == "." and is_label(following.text):  # `See Fig. 2`
                return False
            features = _end_features(self.rules, held, stop, following.text, later, kind)
            return self.ends.decide(verdict, features, _UNMARKED_CAUTION * (stop is None))
        return verdict

    def _attaches(self, sentence: list[Token], place: int, final: bool) -> bool:
        if not final and ends_label(sentence, place, sentence[place + 1].text):
            return True
        verdict = self.rules.attaches(sentence, place, final)
        kind = _dot_kind(sentence, place, final)
        if kind in self.dots.doubts[verdict]:
            return self.dots.decide(verdict, _dot_features(sentence, place, kind))
        return verdict


@dataclass(frozen=True)
class ExampleCollector(Splitter):
    """Splits as a treebank does, and records each decision as a training example."""

    sentence_starts: set[int] = field(default_factory=set)
    token_starts: set[int] = field(default_factory=set)
    end_examples: list[Decision] = field(default_factory=list)
    dot_examples: list[Decision] = field(default_factory=list)

    def note_sentence(self, words: Sequence[str]) -> None:
        """Record a sentence without its text, which still shows where no sentence ends."""
        held: list[Token] = []
        for word, later in zip(words, [*words[1:], ""], strict=False):
            token = Token(word, 0, 0)
            spaced = held and (held[-1].text[-1].isalnum() or held[-1].text in (",", ";", ":", ")"))
            if spaced and word[0].isalnum() and not word[0].islower():
                kind = _end_kind(held, None, token)
                features = _end_features(self.rules, held, None, word, later, kind)
                self.end_examples.append(Decision(kind, False, False, features, is_hint=True))
            held.append(token)

    @property
    def _knows_unmarked_ends(self) -> bool:
        return True

    def _ends(self, held: list[Token], stop: int | None, following: Token, peek: _Peek) -> bool:
        truth = following.start in self.sentence_starts
        touches = stop is None and following.start == held[-1].end
        if touches or is_settled(held, stop, following):
            return truth
        kind, verdict = _end_kind(held, stop, following), super()._ends(held, stop, following, peek)
        features = _end_features(self.rules, held, stop, following.text, _text(peek()), kind)
        self.end_examples.append(Decision(kind, verdict, truth, features))
        return truth

    def _attaches(self, sentence: list[Token], place: int, final: bool) -> bool:
        truth = sentence[place].start not in self.token_starts
        kind, verdict = _dot_kind(sentence, place, final), super()._attaches(sentence, place, final)
        features = _dot_features(sentence, place, kind)
        self.dot_examples.append(Decision(kind, verdict, truth, features))
        return truth


def _text(token: Token | None) -> str:
    return "" if token is None else token.text


def _has_odd_quotes(tokens: list[Token]) -> bool:
    return sum(token.text == '"' for token in tokens) % 2 == 1


def _end_kind(held: list[Token], stop: int | None, following: Token) -> str:
    if stop is None:
        # Short words are kinds of their own, so that the many places after `the` cost nothing.
        last = held[-1].text
        is_short = len(last) <= _SHORT and last.islower()
        return f"{last + '=' if is_short else KINDS[last[-1]]} {KINDS[following.text[0]]}"
    space = "_" * (following.start > held[-1].end)
    return f"{held[stop].text[:2]}{space}{KINDS[following.text[0]]}"


def _end_features(
    rules: StopRules, held: list[Token], stop: int | None, after: str, later: str, kind: str
) -> list[str]:
    """Describe the place between `held` and the two tokens `after` and `later`."""
    first, last, after, later = held[0].text[:20], held[-1].text[:20], after[:20], later[:20]
    place = (len(held) - 1 if stop is None else stop) - 1
    before = held[place].text[:20] if place >= 0 else ""
    earlier = held[place - 1].text[:20] if place > 0 else ""
    s0, s1, s2, s3, s4, s5 = map(_shape, (first, before, last, after, earlier, later))
    marked = "" if stop is None else "s"
    if stop is None:
        kind = f"{KINDS[last[-1]]} {KINDS[after[0]]}"
    length = min(len(held).bit_length(), 5)
    # Names, addresses and headings have no word in lower case.
    prose = sum([token.text.islower() for token in held[-4:]])
    starts = "+" if rules.starts(after) else "-"
    before, last = before.lower(), last.lower()
    return [
        *(f"k{kind}", f"a{marked} {after}", f"b{last}", f"c{marked} {before}"),
        *(f"d{before} {last}", f"e{last} {after}", f"f{last} {s3}", f"g{s2} {after}"),
        *(f"h{s2} {s3}", f"i{s1} {s2} {s3}", f"j{kind} {length}", f"l{kind} {prose}"),
        *(f"m{marked} {length} {prose} {s0}", f"n{marked} {length} {first}"),
        *(f"o{marked} {prose} {after}", f"p{kind} {s1} {min(len(before), 4)}"),
        *(f"q{starts}{kind} {length}", f"r{starts}{s4} {s1} {s2}", f"s{starts}{last}"),
        *(f"t{starts}{marked} {later}", f"u{s2} {s3} {s5}", f"v{starts}{marked} {prose} {s5}"),
    ]


def _dot_kind(sentence: list[Token], place: int, final: bool) -> str:
    after = "end" if final else KINDS[sentence[place + 1].text[0]]
    return f"{KINDS[sentence[place - 1].text[-1]]}.{after}"


def _dot_features(sentence: list[Token], place: int, kind: str) -> list[str]:
    word = sentence[place - 1].text[:20]
    shape, final = _shape(word), kind.endswith("end")
    return [
        *(f"k{kind}", f"a{final:d}{word.lower()}", f"b{kind} {shape}"),
        *(f"c{kind} {min(len(word), 5)}", f"d{final:d}{shape} {place == 1:d}"),
    ]
