"""A sentence's words as objects, which know their heads and dependents."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from factored_astar.ud.annotation import UniversalDependencies


@dataclass(eq=False)
class ParsedWord:
    """Only with Universal Dependencies has a word its `lemma`, `upos`, `feats` and `deprel`."""

    id: int  # from 1, as in CoNLL-U
    form: str
    xpos: str
    offsets: tuple[int, int] | None  # of its characters, where the sentence came from text
    lemma: str | None = None
    upos: str | None = None
    feats: dict[str, str] = field(default_factory=dict)
    deprel: str | None = None
    head: "ParsedWord | None" = None  # None for the root
    children: list["ParsedWord"] = field(default_factory=list)  # in the sentence's order

    def __str__(self) -> str:
        return self.form

    def __repr__(self) -> str:
        return f"<ParsedWord {self.id} {self.form}/{self.xpos}>"


def linked_words(
    tokens: Sequence[str],
    tags: Sequence[str],
    heads: Sequence[int],
    offsets: Sequence[tuple[int, int]] | None,
    ud: UniversalDependencies | None,
) -> list[ParsedWord]:
    """With `ud`, the tags and heads are its own."""
    words = []
    for index, form in enumerate(tokens):
        place = None if offsets is None else (offsets[index][0], offsets[index][1])
        word = ParsedWord(index + 1, form, (ud.xpos if ud else tags)[index], place)
        if ud:
            word.lemma, word.upos, word.deprel = ud.lemmas[index], ud.upos[index], ud.deprels[index]
            pairs = (feature.partition("=") for feature in ud.feats[index].split("|"))
            word.feats = {name: value for name, _, value in pairs if value}
        words.append(word)
    for word, head in zip(words, ud.heads if ud else heads, strict=True):
        if head:
            word.head = words[head - 1]
            word.head.children.append(word)
    return words
