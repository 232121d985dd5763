"""Lemmas: looked up for a word that the lexicon has, and otherwise made by an edit."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict
from functools import cache, cached_property
from typing import Any

import numpy as np

from factored_astar.ud.annotation import WordColumns
from factored_astar.ud.edits import Edit, Orthography
from factored_astar.ud.lexicon import (
    LemmaLexicon,
    Table,
    capitalisation,
    contexts_of,
    tag_of,
    upos_of,
)
from factored_astar.ud.treebank import BLANK

# An edit that gives a known lemma is preferred to any that the scorer rates less than this higher.
_KNOWN_LEMMA_NATS = 4.0
_SHORTEST_GUESS = 3
_LONGEST_ENDING = 12
_DRAWN_OUT = re.compile(r"([^\W\d])\1{2,}")  # as in `sooo`
# In a lexicon's `endings`, this marks one that is trusted even for a lemma that is not known.
TRUSTED = "!"


class Lemmatiser:
    """`edits` are the names of a scorer's classes."""

    def __init__(
        self, edits: Sequence[str], lexicon: LemmaLexicon, orthography: Orthography
    ) -> None:
        tables = lexicon.words, lexicon.abbreviations, lexicon.auxiliaries, lexicon.endings
        entries = [
            lexicon.lemmas,
            lexicon.prefixes,
            *lexicon.cases.values(),
            *(own for table in tables for own in table.values()),
        ]
        if not all(set(map(type, own.values())) <= {str} for own in entries):
            raise ValueError("a lemma is not text")
        self.lexicon, self.orthography = lexicon, orthography
        self._known = cache(self._find_known)
        numbers = {name: number for number, name in enumerate(edits)}
        self._edits = {
            key: [(numbers[name], Edit.parse(name)) for name in names if name in numbers]
            for key, names in lexicon.edits.items()
        }

    @classmethod
    def from_json(cls, edits: Sequence[str], saved: dict[str, Any]) -> "Lemmatiser":
        return cls(edits, LemmaLexicon(**saved["lemmatiser"]), Orthography(**saved["orthography"]))

    def to_json(self) -> dict[str, Any]:
        return {"lemmatiser": vars(self.lexicon), "orthography": asdict(self.orthography)}

    def known_lemmas(self, upos: str) -> Collection[str]:
        return self._known(upos).values()

    def lemmas(self, sentence: WordColumns, scores: np.ndarray) -> list[str]:
        """`scores` are [word, edit], in nats."""
        if not self.lexicon.words:  # the treebank has no lemmas
            return [BLANK] * len(sentence.words)
        lemmas, words, respell = [], self.lexicon.words, self.orthography.respell
        for place, (word, upos, xpos, feats, _, deprel) in enumerate(zip(*sentence, strict=True)):
            word, tag = respell(word), tag_of(upos, xpos, feats)
            lemmas.append(
                (deprel == "goeswith" and BLANK)
                or (upos == "AUX" and self._in_context(word, sentence, place))
                or ("Abbr=Yes" in feats and self._listed(self.lexicon.abbreviations, word, tag))
                or (tag in words and words[tag].get(word))
                or self._unlisted(word, tag, scores[place])
            )
        return lemmas

    def _in_context(self, word: str, sentence: WordColumns, place: int) -> str | None:
        if lemmas := self.lexicon.auxiliaries.get(self.orthography.lower(word)):
            governed, relation = contexts_of(sentence, place)
            return lemmas.get(governed) or lemmas.get(relation)
        return None

    def _listed(self, table: Table, word: str, tag: str) -> str | None:
        words = table.get(tag, {})
        return words.get(word) or words.get(self.orthography.lower(word))

    def _unlisted(self, word: str, tag: str, scores: np.ndarray) -> str:
        """The lemma of a word that the lexicon lacks in this spelling with this tag."""
        if "@" in word:
            return word
        lexicon, upos, lower = self.lexicon, upos_of(tag), self.orthography.lower(word)
        if lemma := lexicon.words.get(tag, {}).get(lower):
            return self._cased(lemma, word, tag)
        # If the word is no lemma, its tag may be wrong. But names and initials are what they are.
        known, others = self._known(upos), []
        if lower not in known:
            if lemma := self._listed(lexicon.abbreviations, word, tag):
                return lemma
            if upos != "PROPN" and capitalisation(word) != "initials":
                others = self._tags.get(upos, [])
        for other in others:
            if lemma := lexicon.words[other].get(word) or lexicon.words[other].get(lower):
                return self._cased(lemma, word, tag)
        for lemma in self._candidates(word, tag, scores, others):
            if len(lemma) > 1 and self.orthography.lower(lemma) in known:
                return self._cased(lemma, word, tag)
        return self._cased(self._guess(word, tag, scores, others), word, tag)

    def _candidates(
        self, word: str, tag: str, scores: np.ndarray, other_tags: list[str]
    ) -> Iterator[str]:
        """What the lemma may be, the likeliest first."""
        lower = self.orthography.lower(word)
        yield from (lemma for lemma, _ in self._by_ending(lower, tag))
        yield from self._edited(word, tag, scores)
        yield word
        for other in other_tags:
            lemmas = self._by_ending(lower, other) if other in self.lexicon.endings else ()
            yield from (lemma for lemma, _ in lemmas if len(lemma) > _SHORTEST_GUESS)
        if word.isalpha() and _DRAWN_OUT.search(lower):
            yield from (_DRAWN_OUT.sub(run, lower) for run in (r"\1\1", r"\1"))

    def _guess(self, word: str, tag: str, scores: np.ndarray, other_tags: list[str]) -> str:
        """For a word with no known lemma. The word itself is better than what cannot be one."""
        lower = self.orthography.lower(word)
        for prefix in self.lexicon.prefixes.get(upos_of(tag), "").split():
            if lower.startswith(prefix):
                for own in (tag, *other_tags):
                    if lemma := self._listed(self.lexicon.words, lower[len(prefix) :], own):
                        return prefix + lemma
        by_ending = self._by_ending(lower, tag)
        trusted = [lemma for lemma, is_trusted in by_ending if is_trusted]
        guesses = trusted + self._edited(word, tag, scores)
        return next((lemma for lemma in guesses if self._may_be_a_lemma(lemma, word)), word)

    def _cased(self, lemma: str, word: str, tag: str) -> str:
        """The lemma in the case that the treebank gives such words, or that it is known in."""
        cases, upos, kind = self.lexicon.cases, upos_of(tag), capitalisation(word)
        case = cases.get(tag, {}).get(kind, cases.get(upos, {}).get(kind))
        known = self._known(upos).get(self.orthography.lower(lemma))
        if known and case != "kept" and not (case == "title" and known.islower()):
            return known
        return self.orthography.recased(lemma, word, case) if case else lemma

    def _edited(self, word: str, tag: str, scores: np.ndarray) -> list[str]:
        """What the tag's productive edits make of the word: the best, and those near it."""
        edits = self._edits.get(tag) or self._edits.get(upos_of(tag), [])
        lemmas, floor = [], -np.inf
        for cost, edit in sorted((-scores.item(number), edit) for number, edit in edits):
            if -cost < floor:
                break
            if lemma := edit.apply(word, self.orthography):
                lemmas.append(lemma)
                floor = max(floor, -cost - _KNOWN_LEMMA_NATS)
        return lemmas

    def _by_ending(self, word: str, tag: str) -> Iterator[tuple[str, bool]]:
        """Lemmas by the dictionary's endings, the longest first, and whether each is trusted."""
        if endings := self.lexicon.endings.get(tag):
            for cut in range(max(0, len(word) - _LONGEST_ENDING), len(word)):
                for new in endings[word[cut:]].split(" ") if word[cut:] in endings else ():
                    yield word[:cut] + new.removesuffix(TRUSTED), new.endswith(TRUSTED)

    def _may_be_a_lemma(self, lemma: str, word: str) -> bool:
        """An edit must leave enough letters, and end them as some known lemma ends."""
        if lemma.lower() == word.lower() or not lemma[-2:].isalpha() or not lemma[-2:].islower():
            return True
        return len(lemma) >= _SHORTEST_GUESS and lemma[-2:] in self._last_letters

    @cached_property
    def _tags(self) -> dict[str, list[str]]:
        """[UPOS] its tags, those with most words first."""
        tags: dict[str, list[str]] = {}
        for tag in sorted(self.lexicon.words, key=lambda tag: -len(self.lexicon.words[tag])):
            tags.setdefault(upos_of(tag), []).append(tag)
        return tags

    def _find_known(self, upos: str) -> dict[str, str]:
        """The lemmas of a UPOS by their lower case, which prevails where both are lemmas."""
        tables = (self.lexicon.words[tag] for tag in self._tags.get(upos, ()))
        lemmas = sorted({lemma for words in tables for lemma in words.values()})
        lemmas.sort(key=str.islower)
        lemmas += self.lexicon.lemmas.get(upos, "").split()
        lower = self.orthography.lower("\t".join(lemmas)).split("\t")
        return dict(zip(lower, lemmas, strict=False))

    @cached_property
    def _last_letters(self) -> set[str]:
        return {lemma[-2:] for words in self.lexicon.words.values() for lemma in words.values()}
