"""Which full stops belong to abbreviations, and which marks end sentences."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from factored_astar.errors import warn
from factored_astar.text.scanner import EMOTICON, Token

MAX_SENTENCE_TOKENS = 1000


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# What any English text may hold, though a small treebank does not. All without the full stop.
_NEVER_LAST = _set("""mr mrs ms messrs mme mlle dr drs prof rev hon gov sen capt lt sgt
    vs cf viz e.g i.e""")
_ABBREVIATIONS = _set("""St Mt Ft Jr Sr Esq Inc Corp Co Ltd Bros Dept Univ Ave Blvd Rd Gen Col Rep
    Jan Feb Apr Aug Sep Sept Oct Nov Dec Tues Thurs Fri Calif Fla Conn Mich Colo Ph.D Figs
    Assoc Assn etc al approx ibid""")
# These are words or units too, so the next token must show that the sentence goes on.
_DOUBTFUL = _set("""no nos fig figs vol vols p pp ch sec eq eqs ref refs art ed eds ca est ext tel
    mar jun jul mon tue wed thu sat sun sp spp c v""")
_STARTERS = _set("""a an the this that these those there i you he she it we they my our your his her
    its their but and or so yet then however if when while after in on at as for what who why
    how""")

_INITIALS = re.compile(r"(?:[^\W\d_][a-z]?\.-?)+[^\W\d_]")  # U.S, Ph.D, J.-P
_ITEM_NUMBER = re.compile(r"\d{1,2}(?:\.\d{1,2})*|[a-z]|[ivx]{2,4}|[IVX]{2,4}")
_LETTERS_AND_STOP = re.compile(r"[^\W\d_]{2,12}\.")
_STOP = re.compile(rf"[?!]+|\.+|…\.*|[。？！؟।]|{EMOTICON}")
_SMILE = re.compile(EMOTICON + "|[\u2600-\u27bf\U0001f300-\U0001faff].*")
_UNSPACED_STOPS = frozenset("。？！")
_CLOSERS = _set(") ] } ” ’ '' 」 』 ）")
_ATTACHED_CLOSERS = _set("\" ' » « “ › * [")
_CONTINUERS = frozenset(",;:")
_MAX_LEARNT = 500


@dataclass(frozen=True)
class StopRules:
    """What a treebank adds to the English lists above."""

    abbreviations: frozenset[str]
    doubtful: frozenset[str]  # lower case
    starters: frozenset[str]  # lower case; with a capital, these begin a sentence

    @classmethod
    def learn(cls, words: Counter[str], first: Counter[str], last: Counter[str]) -> "StopRules":
        """From counts of all words, of those that start a sentence, and of those before a `.`."""
        ranked = sorted(words, key=lambda word: (-words[word], word))
        dotted = [
            word[:-1]
            for word in ranked
            if _LETTERS_AND_STOP.fullmatch(word) and words[word] > last[word[:-1]]
        ][:_MAX_LEARNT]
        sure = {
            stem
            for stem in dotted
            if words[f"{stem}."] > 1 + words[stem] + words[stem.lower()]
            and stem.lower() not in _DOUBTFUL
            and (not stem.islower() or words[f"{stem}."] >= 10)
        }
        starters = [
            word.lower()
            for word in ranked
            if first[word] >= 5
            and word.isalpha()
            and word.istitle()
            and words[word] - first[word] < min(first[word] / 2, words[word.lower()])
        ][:_MAX_LEARNT]
        doubtful = {stem.lower() for stem in dotted if stem not in sure}
        return cls(frozenset(sure), frozenset(doubtful), frozenset(starters))

    def sentences(self, tokens: Iterable[Token | None]) -> Iterator[list[Token]]:
        """Group tokens into sentences. None stands for a blank line."""
        held: list[Token] = []
        stop = None  # where `held` may end, but for closing quotes and the like
        warned = False
        for token in tokens:
            trailing = token is not None and stop is not None and _trails(held[-1], token)
            ended = token is None or (
                stop is not None and not trailing and self._ends(held, stop, token)
            )
            if not ended and len(held) >= MAX_SENTENCE_TOKENS:
                ended = True
                if not warned:
                    warn(f"a sentence of more than {MAX_SENTENCE_TOKENS:,} tokens is cut in parts")
                    warned = True
            if ended and held:
                yield self.attach_stops(held)
                held = []
            if ended or not trailing:
                stop = None
            if token is not None:
                if _STOP.fullmatch(token.text) and (stop is None or token.text[0] in ".?!"):
                    stop = len(held)
                held.append(token)
        if held:
            yield self.attach_stops(held)

    def attach_stops(self, sentence: list[Token]) -> list[Token]:
        """Join each abbreviation in one sentence to its full stop."""
        last_word = max((i for i, t in enumerate(sentence) if t.text[0].isalnum()), default=0)
        joined: list[Token] = []
        for place, token in enumerate(sentence):
            if word := _word_before_stop(sentence, place):
                if place > last_word:
                    attached = self._is_abbreviation(word)
                else:
                    attached = self._abbreviates(sentence, place, sentence[place + 1].text)
                if attached:
                    token = Token(word + ".", joined.pop().start, token.end)
            joined.append(token)
        return joined

    def _ends(self, held: list[Token], stop: int, following: Token) -> bool:
        """Whether the mark at `held[stop]` ends the sentence, given the token after `held`."""
        mark, after = held[stop].text, following.text
        if mark in _UNSPACED_STOPS:
            return True
        if following.start == held[-1].end or after in _CONTINUERS:
            return False
        word = _word_before_stop(held, stop)
        closed = stop < len(held) - 1
        if word and self._abbreviates(held, stop, after):
            if word.lower() in _NEVER_LAST or (stop == 1 and not closed):
                return False
            another_initial = len(word) == len(after) == 1
            return not another_initial and (self._starts(after) or after in ('"', "“", "``"))
        spaced_dots = mark == "." and stop > 0 and held[stop - 1].text == "."
        if spaced_dots or not (mark == "." or mark[0] in "?!؟।"):
            return self._starts(after) and after != "I"
        if _is_lower_word(after):
            return not closed and (mark == "." or held[0].text.islower())
        return True

    def _abbreviates(self, tokens: list[Token], stop: int, after: str) -> bool:
        """Whether the full stop at `tokens[stop]` is part of the word before it."""
        word = tokens[stop - 1].text
        if self._is_abbreviation(word) or (stop == 1 and _ITEM_NUMBER.fullmatch(word)):
            return True
        if len(word) == 1 and word.isupper():
            return word != "I" or _is_lower_word(after) or tokens[stop - 2].text.istitle()
        if after in _CONTINUERS:
            return word.isalpha()
        if word.lower() in _DOUBTFUL or word.lower() in self.doubtful:
            return after.islower() or after == "#" or any(map(str.isdigit, after))
        # An unknown abbreviation, unless the writer does without capitals.
        return (
            word.isalpha()
            and len(word) <= 6
            and _is_lower_word(after)
            and after not in _STARTERS
            and not tokens[0].text.islower()
        )

    def _is_abbreviation(self, word: str) -> bool:
        return (
            word in _ABBREVIATIONS
            or word in self.abbreviations
            or (word.isupper() and len(word) > 2 and word.title() in _ABBREVIATIONS)
            or (word.lower() in _NEVER_LAST and word not in ("ms", "MS"))
            or _INITIALS.fullmatch(word) is not None
        )

    def _starts(self, word: str) -> bool:
        return word[0].isupper() and (word.lower() in _STARTERS or word.lower() in self.starters)


def _is_lower_word(word: str) -> bool:
    """True of `mice`, but not of `mRNA` or `p53`, which start sentences as they are."""
    return word.isalpha() and word.islower()


def _word_before_stop(tokens: list[Token], place: int) -> str | None:
    """The word that touches the full stop at `place`, if there are both."""
    if tokens[place].text != "." or place == 0:
        return None
    word = tokens[place - 1]
    return word.text if word.end == tokens[place].start and word.text[-1].isalnum() else None


def _trails(previous: Token, token: Token) -> bool:
    """Whether `token`, after a sentence's last mark, is still part of that sentence."""
    if token.text in _CLOSERS or token.text == "." or _SMILE.fullmatch(token.text):
        return True
    if previous.end != token.start:
        return False
    note_number = previous.text == "[" and token.text.isdigit()
    return token.text in _ATTACHED_CLOSERS or note_number or bool(_STOP.fullmatch(token.text))
