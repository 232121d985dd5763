"""Which full stops belong to abbreviations, and which marks end sentences."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from factored_astar.text.scanner import EMOTICON
from factored_astar.text.tokens import Token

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
    mar jun jul mon tue wed thu sat sun sp spp c v apt ste rm bldg hwy rte acct""")
# These go before a number, a Roman numeral or a letter: `vol. IX`, `Fig. A`. The second kind are
# words too, so they need a capital or a numeral, and `A` or `I` after them starts a sentence.
_LABELS = _set("vol vols ch chap bk fig figs eq eqs eqn sect suppl thm")
_DOUBTFUL_LABELS = _set("no nos art sec app tab ref pt pp para")
_ARTICLES = _set("a an the")
_STARTERS = _set("""a an the this that these those there i you he she it we they my our your his her
    its their but and or so yet then however if when while after in on at as for what who why
    how""")
# Before or after a full stop with no space, these show code, a host or a file name.
_MODULES = _set("""asyncio collections ctypes datetime decimal enum java keras numpy pandas pathlib
    scipy sklearn spacy subprocess threading tkinter torch typing unittest self this window""")
_EXTENSIONS = _set("com org net edu gov io txt doc docx pdf jpg png exe html zip csv")

_RUN_ON = re.compile(r"([^\W\d_]{2,30}+(?:['’][a-z]{1,2})?)\.([^\W\d_]{1,30}+)(?:['’][a-z]{1,2})?")
_VOWEL = re.compile(r"[^b-df-hj-np-tv-xz]")
_INITIALS = re.compile(r"(?:[^\W\d_][a-z]?\.-?)+[^\W\d_]")  # U.S, Ph.D, J.-P
_ITEM_NUMBER = re.compile(r"\d{1,2}(?:\.\d{1,2})*|[a-z]|[ivx]{2,4}|[IVX]{2,4}")
_ROMAN_NUMERAL = re.compile(r"[IVXL]{2,7}")
_CONSONANTS = re.compile(r"[B-DF-HJ-NP-TV-XZ][b-df-hj-np-tv-xz]{1,2}")  # Rs, Kr, Nr
_LETTERS_AND_STOP = re.compile(r"[^\W\d_]{2,12}\.")
_STOP = re.compile(rf"[?!]+|\.+|…\.*|[。？！؟।]|{EMOTICON}")
STOP_STARTS = frozenset("?!.…。？！؟।:;=<^-")  # the first characters of what `_STOP` matches
_SMILE = re.compile(EMOTICON + "|[\u2600-\u27bf\U0001f300-\U0001faff].*")
_UNSPACED_STOPS = frozenset("。？！")
_CLOSERS = _set(") ] } ” ’ '' 」 』 ） 》 〉 】")
_ATTACHED_CLOSERS = _set("\" ' » « “ › * _ [")
_GUILLEMETS = _set("» ›")
_CONTINUERS = frozenset(",;:")
_MAX_LEARNED = 500


@dataclass(frozen=True)
class StopRules:
    """What a treebank adds to the English lists above."""

    abbreviations: frozenset[str]
    doubtful: frozenset[str]  # lower case
    starters: frozenset[str]  # lower case; with a capital, these begin a sentence

    @classmethod
    def learn(cls, words: Counter[str], first: Counter[str], last: Counter[str]) -> "StopRules":
        """Learn from counts of all words, of first words of sentences, and of words before `.`."""
        ranked = sorted(words, key=lambda word: (-words[word], word))
        dotted = [
            word[:-1]
            for word in ranked
            if _LETTERS_AND_STOP.fullmatch(word) and words[word] > last[word[:-1]]
        ][:_MAX_LEARNED]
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
        ][:_MAX_LEARNED]
        doubtful = {stem.lower() for stem in dotted if stem not in sure}
        return cls(frozenset(sure), frozenset(doubtful), frozenset(starters))

    def attaches(self, sentence: list[Token], stop: int, final: bool) -> bool:
        """Return whether a full stop joins the word before it. If `final`, no word follows."""
        if final:
            return self._is_abbreviation(sentence[stop - 1].text)
        return self._abbreviates(sentence, stop, sentence[stop + 1].text)

    def ends(self, held: list[Token], stop: int, following: Token) -> bool:
        """Return whether the mark at `held[stop]` ends the sentence, given the next token."""
        mark, after = held[stop].text, following.text
        if mark in _UNSPACED_STOPS:
            return True
        if following.start == held[-1].end:
            return _runs_on(held, stop, after) and not self._is_abbreviation(held[stop - 1].text)
        if after in _CONTINUERS or _numbers_item(held, stop, after) or _labels(held, stop, after):
            return False
        word = word_before_stop(held, stop)
        closed = stop < len(held) - 1
        if word and self._abbreviates(held, stop, after):
            if word.lower() in _NEVER_LAST or (stop == 1 and not closed):
                return False
            another_initial = len(word) == len(after) == 1
            return not another_initial and (self.starts(after) or after in ('"', "“", "``"))
        spaced_dots = mark == "." and stop > 0 and held[stop - 1].text == "."
        if spaced_dots or not (mark == "." or mark[0] in "?!؟।"):
            return self.starts(after) and after != "I"
        if _is_lower_word(after):
            return not closed and (mark == "." or held[0].text.islower())
        return True

    def _abbreviates(self, tokens: list[Token], stop: int, after: str) -> bool:
        """Return whether the full stop at `tokens[stop]` is part of the word before it."""
        word = tokens[stop - 1].text
        if self._is_abbreviation(word) or (stop == 1 and _ITEM_NUMBER.fullmatch(word)):
            return True
        if _numbers_item(tokens, stop, after):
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

    def starts(self, word: str) -> bool:
        """Return whether a word usually begins a sentence."""
        return word[0].isupper() and (word.lower() in _STARTERS or word.lower() in self.starters)


def is_stop(text: str) -> bool:
    """Return whether a token is a mark that may end a sentence."""
    return text[0] in STOP_STARTS and _STOP.fullmatch(text) is not None


def is_settled(held: list[Token], stop: int | None, following: Token) -> bool:
    """Return whether the rules are so sure of this place that no treebank overrules them."""
    if stop is None:
        return False
    if following.start == held[-1].end:
        return _runs_on(held, stop, following.text)
    return _numbers_item(held, stop, following.text) or _labels(held, stop, following.text)


def is_label(word: str) -> bool:
    """Return whether a word is surely an abbreviation such as `Fig`, if a full stop follows."""
    return word.lower() in _LABELS


def ends_label(tokens: Sequence[Token], stop: int, after: str) -> bool:
    """Return whether a stop ends the label of a number or letter: `vol. IX`, `Fig. A`, `Rs. 40`."""
    if not (after[0].isdigit() or after.isupper()):
        return False
    word = word_before_stop(tokens, stop)
    if word is None:
        return False
    if word.islower() and stop > 1 and tokens[stop - 2].text.lower() in _ARTICLES:  # `a fig.`
        return False
    is_numeral = _ROMAN_NUMERAL.fullmatch(after) is not None
    is_index = is_numeral or len(after) == 1 or after[0].isdigit()
    if is_label(word):
        return is_index
    if word.lower() in _DOUBTFUL_LABELS:
        return is_numeral or (is_index and word.istitle() and after not in ("A", "I"))
    return after[0].isdigit() and _CONSONANTS.fullmatch(word) is not None


def _labels(held: list[Token], stop: int, after: str) -> bool:
    return stop == len(held) - 1 and ends_label(held, stop, after)


def run_on_stop(word: re.Match[str], vocabulary: frozenset[str]) -> int | None:
    """Find the stop that lacks its space in a word such as `cats.Cats`. `os.Path` has none."""
    parts = _RUN_ON.fullmatch(word[0])
    if parts is None or not parts[2].istitle() or not parts[1][1:].islower():
        return None
    chunk, (start, end) = word.string, word.span()
    before, after = chunk[max(start - 1, 0) : start], chunk[end : end + 1]
    left, right = parts[1].lower(), parts[2].lower()
    if (before and before in "`.@/\\:=<$") or (after and after in "`([=<"):
        return None
    if left in _NEVER_LAST or parts[1] in _ABBREVIATIONS or right in _EXTENSIONS:
        return None
    if right in _STARTERS:
        return parts.end(1)
    if not parts[1].islower() or left in _MODULES or len(right) < 2:
        return None
    if vocabulary:
        return parts.end(1) if left in vocabulary and right in vocabulary else None
    return parts.end(1) if len(left) > 2 and _VOWEL.search(left) else None


def _runs_on(held: list[Token], stop: int, after: str) -> bool:
    """Return whether a stop touches a word on each side, the second with a capital."""
    if stop == 0 or stop < len(held) - 1 or held[stop].text not in (".", "?", "!"):
        return False
    word = held[stop - 1]
    touches = word.end == held[stop].start
    return touches and word.text[-1].islower() and after.isalpha() and after.istitle()


def _numbers_item(tokens: Sequence[Token], stop: int, after: str) -> bool:
    """Return whether a stop follows an item's number within a sentence: `: 1. a pen, 2. a`."""
    if stop < 2 or tokens[stop].text != "." or tokens[stop - 1].end != tokens[stop].start:
        return False
    before, number = tokens[stop - 2].text, tokens[stop - 1].text
    if number == "1":
        return before == ":" or (_is_lower_word(after) and not tokens[0].text.islower())
    if not (len(number) <= 2 and number.isdecimal()):
        return False
    if not (before in (",", ";", "and", "or") or _is_lower_word(after)):
        return False
    earlier = [token.text for token in tokens[max(stop - MAX_SENTENCE_TOKENS, 0) : stop]]
    return (str(int(number) - 1), ".") in pairwise(earlier)


def _is_lower_word(word: str) -> bool:
    """Return true for `mice`, but not for `mRNA` or `p53`, which may start a sentence."""
    return word.isalpha() and word.islower()


def word_before_stop(tokens: Sequence[Token], place: int) -> str | None:
    """Return the word that touches the full stop at `place`, if there are both."""
    if tokens[place].text != "." or place == 0:
        return None
    word = tokens[place - 1]
    return word.text if word.end == tokens[place].start and word.text[-1].isalnum() else None


def trails(held: list[Token], token: Token, peek: Callable[[], Token | None]) -> bool:
    """Return whether `token`, after the last mark of the sentence `held`, is still part of it."""
    previous, text = held[-1], token.text
    if text in _CLOSERS or text == "." or _SMILE.fullmatch(text):
        return True
    if previous.end != token.start:
        # French sets a closing `»` between spaces. German opens with one that touches its word.
        return text in _GUILLEMETS and not _opens(token, peek())
    if previous.text in _UNSPACED_STOPS and text in ("“", "«"):
        return False
    note_number = previous.text == "[" and text.isdigit()
    return text in _ATTACHED_CLOSERS or note_number or bool(_STOP.fullmatch(text))


def _opens(quote: Token, following: Token | None) -> bool:
    return following is not None and following.start == quote.end and following.text[0] not in ",.)"


def is_unspaced_stop(text: str) -> bool:
    """Return whether a token is a stop that needs no space after it, as in Chinese."""
    return text in _UNSPACED_STOPS
