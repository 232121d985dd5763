"""Choosing the sentences that are most worth a teacher's time: those that its student doubts."""

import gzip
import random
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from english_lexicon import WORDNET, headwords

from factored_astar import Parser, Sentence
from factored_astar._files import atomic_write
from factored_astar.parser.result import Parse
from factored_astar.treebank.reader import read_treebank
from factored_astar.treebank.tree import unescape
from factored_astar.ud.treebank import read_dependency_trees

# In thousandths. The words of MASC and EWT are text too, as each has only one kind of tree.
SHARES = {
    "reddit": 150,
    "chat": 120,
    "masc": 130,
    "judgments": 105,
    "fiction": 100,
    "stories": 90,
    "ewt": 70,
    "reviews": 50,
    "news": 45,
    "tatoeba": 45,
    "wikipedia-tokenised": 25,
    "requests": 20,
    "terms": 20,
    "finance": 15,
    "speeches": 15,
}
# There are few recipes, and no other text has so many imperatives.
RECIPE_COPIES = 2
READ_FOR_EACH_KEPT = 2.5
SHORTEST_LONG, LONGEST = 14, 80
MARKED_WEIGHT = 2.0
VERBS = set(headwords(WORDNET, "verb"))


class Candidate(NamedTuple):
    text: str
    tokens: int
    worth: float


def write_text(
    student: Parser,
    data: Path,
    treebanks: dict[str, Path],
    tokens: int,
    seed: int,
    earlier: Iterable[Path],
    path: Path,
) -> None:
    """Write about so many `tokens`, one sentence to a paragraph, and none from `earlier` texts."""
    taken = sentences_of(earlier)
    chosen = RECIPE_COPIES * [p for p in paragraphs("recipes", data, treebanks) if p not in taken]
    for name, share in SHARES.items():
        pool, wanted = paragraphs(name, data, treebanks), tokens * share // 1000
        random.Random(seed).shuffle(pool)
        candidates = rate(student, pool, taken, READ_FOR_EACH_KEPT * wanted)
        for candidate in sorted(candidates, key=lambda own: -own.worth):
            if (wanted := wanted - candidate.tokens) < 0:
                break
            chosen.append(candidate.text)
    random.Random(seed).shuffle(chosen)
    with atomic_write(path) as stream:
        stream.write("\n\n".join(chosen).encode())


def write_long_sentences(
    student: Parser, data: Path, tokens: int, seed: int, earlier: Iterable[Path], path: Path
) -> None:
    """Write sentences that `earlier` texts left. Length is a cheap sign that one is hard."""
    taken, left = sentences_of(earlier), {}
    for name in sorted(SHARES.keys() - {"masc", "ewt"}):
        for paragraph in paragraphs(name, data, {}):
            left |= dict(split(student, paragraph, taken))
    pool, chosen = list(left), []
    random.Random(seed).shuffle(pool)
    for text in pool:
        if (length := len(left[text].tokens)) >= SHORTEST_LONG and (tokens := tokens - length) > 0:
            chosen.append(text)
    with atomic_write(path) as stream:
        stream.write("\n\n".join(chosen).encode())


def sentences_of(texts: Iterable[Path]) -> set[str]:
    return {sentence for text in texts for sentence in text.read_text("utf-8").split("\n\n")}


def split(student: Parser, paragraph: str, taken: set[str]) -> Iterator[tuple[str, Sentence]]:
    """The sentences that are not yet `taken` or too long, each with its text."""
    for sentence in student.split(paragraph):
        text = paragraph[sentence.offsets[0][0] : sentence.offsets[-1][1]]
        if len(sentence.tokens) <= LONGEST and text not in taken:
            yield text, sentence


def paragraphs(name: str, data: Path, treebanks: dict[str, Path]) -> list[str]:
    if name == "masc":
        return [" ".join(map(unescape, t.words())) for t in read_treebank([treebanks[name]])]
    if name == "ewt":
        return [" ".join(tree.words) for tree in read_dependency_trees([treebanks[name]])]
    with gzip.open(data / f"data/text/{name}.txt.gz", "rt", encoding="utf-8") as file:
        return re.split(r"\n\s*\n", file.read().strip())


def rate(student: Parser, pool: list[str], taken: set[str], tokens: float) -> Iterator[Candidate]:
    """The pool's first `tokens` of distinct sentences that are not yet `taken`."""
    sentences = {}
    for paragraph in pool:
        for text, sentence in split(student, paragraph, taken):
            if text not in sentences:
                sentences[text] = sentence
                tokens -= len(sentence.tokens)
        if tokens <= 0:
            break
    parses = student.parse_sents(list(sentences.values()), dependencies="ud", confidence=True)
    for text, parse in zip(sentences, parses, strict=True):
        weight = MARKED_WEIGHT if is_marked(parse) else 1.0
        yield Candidate(text, len(parse.tokens), weight * expected_errors(parse))


def expected_errors(parse: Parse) -> float:
    """For each token, counting a few more tokens, or fragments would crowd out sentences."""
    confidences = [*parse.confidences.phrases, *parse.ud.confidences]
    return (len(confidences) - sum(confidences)) / (len(parse.tokens) + 4)


def is_marked(parse: Parse) -> bool:
    """Whether it may be an imperative, a question, a headline, or inverted or fronted."""
    first, last = parse.tokens[0], parse.tokens[-1]
    is_headline = last.isalnum() and 3 < len(parse.tokens) < 13 and first[0].isupper()
    is_imperative = first.lower() in VERBS and parse.tags[0].startswith(("V", "N", "J"))
    is_fronted = re.search(r"\((SINV|SBARQ) |^\(ROOT \(S \((ADJP|VP) ", str(parse))
    return bool(last == "?" or is_headline or is_imperative or is_fronted)
