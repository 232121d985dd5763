"""The English training treebanks: read, mended, and written in one style."""

import html
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from english_style import (
    PUNCTUATION,
    REWRITINGS,
    flatten_compounds,
    flatten_nominals,
    join_hyphenated,
    kind,
    kinds,
    merge_copies,
    rewrite,
    tag_prepositional_to,
    text,
)

from factored_astar.treebank.normalise import normalise
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import read_treebank
from factored_astar.treebank.tree import Tree

# The genres whose licences allow commercial use.
GUM_GENRES = ("academic", "bio", "court", "interview", "news", "voyage")
SHORT_CRAFT, LONGEST_CRAFT = 40, 60
MOST_REPEATS = 2
FEWEST_REWRITINGS = (flatten_nominals, tag_prepositional_to, merge_copies)
# Tokenisers differ on hyphens, so one tree in this many has its hyphenated words whole.
JOINED_EVERY = 3
# Whole documents of MASC, from varied genres, on which to measure function tags.
HELD_OUT = {
    "masc-dev": {
        "audubon1",
        "blog-jet-lag",
        "NYTnewswire5",
        "IntroDublin",
        "cable_spool_fort",
        "jokes5",
        "PolkMaria",
        "lists-003-2144868",
    },
    "masc-test": {
        "aspca1",
        "blog-monastery",
        "NYTnewswire3",
        "IntroHongKong",
        "SgtCassandra",
        "jokes3",
        "RindnerBonnie",
        "lists-003-2148080",
    },
}

PHRASES = {
    *("ROOT", "S", "SBAR", "SBARQ", "SINV", "SQ", "ADJP", "ADVP", "CONJP", "FRAG", "INTJ", "NP"),
    *("NX", "PP", "PRN", "PRT", "QP", "UCP", "VP", "WHADJP", "WHADVP", "WHNP", "WHPP", "X"),
    *("LST", "NAC", "RRC"),
}
TAGS = PUNCTUATION | {
    *("$", "ADD", "AFX", "CC", "CD", "DT", "EX", "FW", "IN", "JJ", "JJR", "JJS", "LS", "MD", "NN"),
    *("NNP", "NNPS", "NNS", "PDT", "POS", "PRP", "PRP$", "RB", "RBR", "RBS", "RP", "SYM", "TO"),
    *("UH", "VB", "VBD", "VBG", "VBN", "VBP", "VBZ", "WDT", "WP", "WP$", "WRB"),
}
RENAMED_TAGS = {"PRO$": "PRP$", "BES": "VBZ", "HVS": "VBZ", "GW": "AFX", "'": "''"}
SPELLINGS = {
    "<bracket>": "[",
    "<$$bracket>": "]",
    "<curly>": "{",
    "<$$curly>": "}",
    "$$": "/",
    "RSQUO": "'",
    "XTILDE": "~",
}
TAG_OF_MARK = {
    **dict.fromkeys(("(", "[", "{", "-LRB-", "-LSB-", "-LCB-"), "-LRB-"),
    **dict.fromkeys((")", "]", "}", "-RRB-", "-RSB-", "-RCB-"), "-RRB-"),
}
# What a `?` with each of these tags was before its encoding was lost.
LOST_CHARACTERS = {"POS": "'", "HYPH": "-", "LS": "•", '"': '"', "''": '"', ":": "--"}


def write_treebanks(
    data: Path, folder: Path, craft_as_published: bool = False
) -> tuple[dict[str, Path], list[Path]]:
    """The training files by name, and the files of the dev set.

    MASC's held-out documents are written beside them, as `masc-dev.mrg` and `masc-test.mrg`.
    With `craft_as_published`, CRAFT keeps its own style, but for `NML` and the tag of `to`.
    """
    # GUM's function tags are a parser's guesses. CRAFT's lack CLR, and use LOC far more freely.
    craft = harmonised([data / "data/craft/train"], functions=False, lightly=craft_as_published)
    held_out = {name: harmonised(masc_files(data, name)) for name in HELD_OUT}
    unseen = {characters(tree) for trees in held_out.values() for tree in trees}
    treebanks = {
        "masc": [tree for tree in harmonised(masc_files(data)) if characters(tree) not in unseen],
        "gum": harmonised(gum_files(data), functions=False),
        "craft": [tree for tree in craft if len(tree.words()) <= SHORT_CRAFT],
        "craft-long": [tree for tree in craft if SHORT_CRAFT < len(tree.words()) <= LONGEST_CRAFT],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, trees in (treebanks | held_out).items():
        (folder / f"{name}.mrg").write_text("".join(f"{tree}\n" for tree in trees), "utf-8")
    files = {name: folder / f"{name}.mrg" for name in treebanks}
    ewt = data / "benchmark/ud/english-ewt"
    files |= {"gum-ud": data / "data/gum-ud/train.conllu", "ewt": ewt / "train.conllu"}
    return files, [data / "benchmark/mctb/dev", ewt / "dev.conllu"]


def sample(treebank: Path, share: float, offset: int = 0) -> Path:
    """Write an evenly spaced share of the trees beside the file. `offset` shifts the choice."""
    trees = enumerate(treebank.read_text("utf-8").splitlines(keepends=True), offset)
    path = treebank.with_stem(f"{treebank.stem}-sample")
    path.write_text("".join(tree for number, tree in trees if number * share % 1 < share), "utf-8")
    return path


def masc_files(data: Path, part: str | None = None) -> list[Path]:
    """The documents of a held-out part, or else those for training."""
    parts = {document: name for name, documents in HELD_OUT.items() for document in documents}
    files = [*(data / "data/masc").glob("*/*.mrg"), *(data / "data/masc23").glob("*.mrg")]
    return [file for file in sorted(files) if parts.get(file.stem) == part]


def gum_files(data: Path) -> list[Path]:
    files = sorted((data / "data/gum/train").glob("GUM_*"))
    return [file for file in files if file.name.split("_")[1] in GUM_GENRES]


def harmonised(
    paths: Iterable[Path], *, functions: bool = True, lightly: bool = False
) -> list[Tree]:
    """The usable trees of `paths`, in one style."""
    trees = []
    for number, tree in enumerate(without_repeats(mended(paths))):
        rewrite(tree, FEWEST_REWRITINGS if lightly else REWRITINGS)
        if number % JOINED_EVERY == 0:
            rewrite(tree, [join_hyphenated])
        if not lightly:
            rewrite(tree, [flatten_compounds])
        if is_well_formed(tree):
            trees.append(tree if functions else normalise(tree))
    return trees


def mended(paths: Iterable[Path]) -> Iterator[Tree]:
    """Trees with their text as it was written, and without markup or speech repairs."""
    for raw in read_treebank(paths):
        for node in raw.nodes():
            if node.word is not None:
                mend_token(node)
        tree = normalise(prepare(raw, keep_functions=True), drop={"EDITED"}, keep_functions=True)
        if len(tree.children) == 1:
            drop_speaker(tree.children[0])
            leaves = [node for node in tree.nodes() if node.word is not None]
            mend_question_marks(leaves)
            direct_quotes(leaves)
            if any(leaf.label not in PUNCTUATION | {"ADD", "SYM", "LS"} for leaf in leaves):
                yield tree


def mend_token(leaf: Tree) -> None:
    """`(CODE <bracket>)` becomes `(-LRB- [)`, and `(RB n?t)` becomes `(RB n't)`."""
    word, tag = leaf.word or "", RENAMED_TAGS.get(leaf.label, leaf.label)
    for spelling, character in SPELLINGS.items():
        word = word.replace(spelling, character)
    word = re.sub(r"&#\w+;", lambda match: html.unescape(match[0]), word)
    word = re.sub(r"(?i)\?(?=(s|t|d|m|re|ve|ll)$)|^,(?=s$)", "'", word)
    if word and not word.strip("?"):
        word = LOST_CHARACTERS.get(tag, word)
    if tag in (",", ".") and re.fullmatch(r"[;:…–—]|-+|\.\.+", word):
        tag = ":"
    elif tag in (",", ".") and word in (",", ".", "!"):
        tag = "," if word == "," else "."
    if tag == "NN" and re.fullmatch(r"\d[\d.,:/]*", word):
        tag = "CD"
    leaf.word, leaf.label = word, TAG_OF_MARK.get(word, tag)


def drop_speaker(sentence: Tree) -> None:
    """`(S (REF JACK) : (NP I) …)` becomes `(S (NP I) …)`."""
    if len(kinds(sentence.children)) > 1 and kind(sentence.children[0]) == "REF":
        rest = list(sentence.children[1:])
        while rest[0].label in (":", "-RRB-"):
            del rest[0]
        sentence.children = rest


def mend_question_marks(leaves: list[Tree]) -> None:
    """A `?` that is tagged as a comma was a dash, if a word in lower case comes next."""
    for leaf, following in zip(leaves, [*leaves[1:], None], strict=False):
        if leaf.label == "," and leaf.word == "?":
            if following is None or following.label in PUNCTUATION | {'"'}:
                leaf.label = "."
            elif following.words()[0].islower():
                leaf.label, leaf.word = ":", "--"


def direct_quotes(leaves: list[Tree]) -> None:
    """`(" ") Go (" ")` becomes ``(`` ") Go ('' ")``; MASC does not tell the two apart."""
    inside: set[str] = set()
    for number, leaf in enumerate(leaves):
        mark = leaf.word or ""
        if leaf.label not in ('"', "``", "''"):
            continue
        if mark in ('"', "'"):
            before = leaves[number - 1].label if number else None
            last = all(later.label in PUNCTUATION | {'"'} for later in leaves[number + 1 :])
            # After a comma, a quote with no partner ends speech begun in an earlier sentence.
            alone = all(later.word != mark for later in leaves[number + 1 :])
            reported = alone and before in (",", ".") and is_report(leaves[number + 1 :])
            opens = leaf.label == "``" or not (mark in inside or last or reported)
            inside = inside | {mark} if opens else inside - {mark}
        else:
            opens = mark in ("`", "``", "“", "‘")
            inside |= {"'"} if mark == "`" else set()
        leaf.label = "``" if opens else "''"


def is_report(leaves: list[Tree]) -> bool:
    """Whether the words begin like `he said`."""
    return any(leaf.word in ("said", "says", "asked", "replied") for leaf in leaves[:3])


def characters(tree: Tree) -> str:
    return text(tree).replace(" ", "")


def without_repeats(trees: Iterable[Tree]) -> Iterator[Tree]:
    seen = Counter[str]()
    for tree in trees:
        seen[sentence := text(tree)] += 1
        if seen[sentence] <= MOST_REPEATS:
            yield tree


def is_well_formed(tree: Tree) -> bool:
    """Whether every label is in the inventory, and no character is still lost."""
    return all(
        kind(node) in PHRASES
        if node.word is None
        else node.label in TAGS and ("?" not in node.word or node.label in (".", "ADD"))
        for node in tree.nodes()
    )
