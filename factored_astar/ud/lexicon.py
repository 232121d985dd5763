"""What a lemmatiser remembers, and how that is learned from a treebank.

One edit serves every word that inflects alike. But which words do is largely a matter of memory
(`hoped`, `hopped`, `sold`), and a table remembers better than a network.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from factored_astar.ud.annotation import WordColumns
from factored_astar.ud.edits import Orthography, find_edit
from factored_astar.ud.treebank import BLANK, DependencyTree

Table = dict[str, dict[str, str]]

# With a smaller share for its commonest lemma, a word is left to its context.
_SETTLED_SHARE = 0.7
# An edit that fewer lemmas share is those words' own, and is never tried on another.
_PRODUCTIVE_LEMMAS = 2
# A tag with fewer words may lack edits that it could take, so it has those of its whole UPOS.
_WELL_ATTESTED_WORDS = 100
# A case is settled for a kind of word if this share of them have it, and there are enough to tell.
_CASE_SHARE, _CASE_WORDS = 0.6, 5
_LONGEST_INITIALS = 4
_LEMMA_CASES = ("lower", "kept", "title")


@dataclass
class LemmaLexicon:
    """A tag is as `tag_of` gives it. The last three tables come from a dictionary, if any."""

    words: Table  # [tag][word] its lemma
    abbreviations: Table  # [tag][word]
    auxiliaries: Table  # [word][context] its lemma, for one that has several, as `'s` has
    cases: Table  # [tag or UPOS][a word's `capitalisation`] its lemma's case, or empty if in doubt
    edits: dict[str, list[str]]  # [tag or UPOS] those that are productive
    lemmas: dict[str, str] = field(default_factory=dict)  # [UPOS] more of them, between spaces
    endings: Table = field(default_factory=dict)  # [tag][a word's] a lemma's, between spaces
    prefixes: dict[str, str] = field(default_factory=dict)  # [UPOS] between spaces, as in `re out`

    @classmethod
    def learn(cls, trees: Sequence[DependencyTree], orthography: Orthography) -> "LemmaLexicon":
        words, abbreviations, auxiliaries = (_Counts(Counter) for _ in range(3))
        for row in _rows(trees, orthography):
            (abbreviations if row.is_abbreviation else words)[row.tag, row.word][row.lemma] += 1
            for context in row.contexts:
                auxiliaries[orthography.lower(row.word), context][row.lemma] += 1
        return cls(
            _settled(words),
            _settled(abbreviations),
            _ambiguous(auxiliaries),
            _cases(words, orthography),
            _productive_edits(words, orthography),
        )

    def update(self, other: "LemmaLexicon") -> None:
        """Add what another treebank teaches. Where the two differ, it prevails."""
        for name in ("words", "abbreviations", "auxiliaries", "cases"):
            for key, entries in getattr(other, name).items():
                getattr(self, name).setdefault(key, {}).update(entries)
        for key, names in other.edits.items():
            self.edits[key] = sorted({*names, *self.edits.get(key, ())})


def tag_of(upos: str, xpos: str, feats: str) -> str:
    """A word's UPOS, with what best tells how it is inflected."""
    return f"{upos} {feats if xpos == BLANK else xpos}"


def upos_of(tag: str) -> str:
    return tag.partition(" ")[0]


def capitalisation(word: str) -> str:
    if word.isupper() and len(word) > 1:
        return "initials" if len(word) <= _LONGEST_INITIALS or not word.isalpha() else "upper"
    if word[1:] != word[1:].lower():
        return "mixed"
    return "title" if word[0].isupper() else "lower"


def contexts_of(sentence: WordColumns | DependencyTree, place: int) -> tuple[str, str]:
    """The word that an auxiliary governs; and that word's tag, with the auxiliary's relation.

    It governs the next auxiliary of its head, or else its head.
    """
    heads = sentence.heads
    head = heads[place] - 1 if heads[place] else place
    later = range(place + 1, head)
    governed = next((n for n in later if sentence.upos[n] == "AUX" and heads[n] == head + 1), head)
    xpos = sentence.xpos[governed]
    tag = sentence.feats[governed] if xpos == BLANK else xpos
    return sentence.words[governed].lower(), f"{sentence.deprels[place]} {tag}"


def regular_lemmas(tree: DependencyTree) -> list[str]:
    """Blank for a typo, or the first part of a split word, whose lemma is another spelling's."""
    split = {head for head, own in zip(tree.heads, tree.deprels, strict=True) if own == "goeswith"}
    return [
        BLANK if number in split or "Typo=Yes" in feats else lemma
        for number, (lemma, feats) in enumerate(zip(tree.lemmas, tree.feats, strict=True), 1)
    ]


_Counts = defaultdict[tuple[str, str], Counter[str]]


class _Row(NamedTuple):
    word: str
    lemma: str
    tag: str
    is_abbreviation: bool
    contexts: tuple[str, ...]


def _rows(trees: Sequence[DependencyTree], orthography: Orthography) -> Iterator[_Row]:
    for tree in trees:
        for place, lemma in enumerate(regular_lemmas(tree)):
            word, upos, feats = tree.words[place], tree.upos[place], tree.feats[place]
            # An e-mail address is its own lemma, and is not for a model to pass on.
            if lemma != BLANK and "@" not in word + lemma:
                yield _Row(
                    orthography.respell(word),
                    orthography.respell(lemma),
                    tag_of(upos, tree.xpos[place], feats),
                    "Abbr=Yes" in feats,
                    contexts_of(tree, place) if upos == "AUX" else (),
                )


def _settled(counts: _Counts) -> Table:
    """Each word's commonest lemma, unless only its case is in doubt."""
    table: Table = {}
    for (key, word), lemmas in sorted(counts.items()):
        lemma, count = lemmas.most_common(1)[0]
        if count >= _SETTLED_SHARE * lemmas.total() or len(set(map(str.lower, lemmas))) > 1:
            table.setdefault(key, {})[word] = lemma
    return table


def _ambiguous(counts: _Counts) -> Table:
    """For each word whose lemma depends on its context, the contexts that settle it."""
    table: Table = {}
    for (word, context), lemmas in sorted(counts.items()):
        lemma, count = lemmas.most_common(1)[0]
        if count > 1 and count >= _SETTLED_SHARE * lemmas.total():
            table.setdefault(word, {})[context] = lemma
    return {word: lemmas for word, lemmas in table.items() if len(set(lemmas.values())) > 1}


def _cases(counts: _Counts, orthography: Orthography) -> Table:
    votes, words = _Counts(Counter), Counter[tuple[str, str]]()
    for (tag, word), lemmas in counts.items():
        lemma, kind = lemmas.most_common(1)[0][0], capitalisation(word)
        if word[0].isalpha():
            fitting = [c for c in _LEMMA_CASES if orthography.recased(lemma, word, c) == lemma]
            for key in (tag, upos_of(tag)):
                votes[key, kind].update(fitting)
                words[key, kind] += 1
    table: Table = {}
    for (key, kind), own in sorted(votes.items()):
        case = max(_LEMMA_CASES, key=own.__getitem__)
        if words[key, kind] >= _CASE_WORDS:
            is_settled = own[case] >= _CASE_SHARE * words[key, kind]
            table.setdefault(key, {})[kind] = case if is_settled else ""
    return table


def _productive_edits(counts: _Counts, orthography: Orthography) -> dict[str, list[str]]:
    words = Counter(tag for tag, _ in counts)
    given: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for (tag, word), lemmas in counts.items():
        for lemma in lemmas:
            if edit := find_edit(word, lemma, orthography):
                given[upos_of(tag), edit.name].add(lemma.lower())
                if words[tag] >= _WELL_ATTESTED_WORDS:
                    given[tag, edit.name].add(lemma.lower())
    edits: dict[str, list[str]] = {}
    for (key, name), own in sorted(given.items()):
        if len(own) >= _PRODUCTIVE_LEMMAS:
            edits.setdefault(key, []).append(name)
    return edits
