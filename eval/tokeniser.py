"""The learnt tokeniser on the raw text of UD treebanks, scored by the official `udeval`.

The text is the `# text` lines run together, with a blank line at each `# newpar` or `# newdoc`.
"""

import argparse
import io
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from parser_common import header, row
from udtools import udeval

from factored_astar import Parser
from factored_astar.text.conllu import Block, read_conllu, write_conllu
from factored_astar.text.decoding import read_lines
from factored_astar.text.tokeniser import Token, Tokeniser

PARAGRAPHS, DOCUMENTS, NOTHING = ("# newpar", "# newdoc"), ("# newdoc",), ()


def blocks(path: Path) -> list[Block]:
    return list(read_conllu(read_lines(path)))


def raw_lines(gold: Iterable[Block], breaks: tuple[str, ...]) -> list[str]:
    parts = []
    for block in gold:
        is_new = any(comment.startswith(breaks) for comment in block.comments)
        parts += "\n\n" * is_new, block.text, " " * block.written_tokens()[-1].space_after
    return "".join(parts).split("\n")


def scores(gold: Path, sentences: Iterable[Sequence[Token]]) -> list[float]:
    """Token, word and sentence F1. The scorer needs trees, so each word heads the next."""
    written = "".join(
        write_conllu(Block.from_tokens(words, n, ud=True), ["X"] * len(words), range(len(words)))
        for n, words in enumerate(sentences, 1)
    )
    system = udeval.load_conllu(io.StringIO(written), "system", {})
    result = udeval.evaluate(udeval.load_conllu_file(str(gold)), system)
    return [100 * result[name].f1 for name in ("Tokens", "Words", "Sentences")]


def accuracy(name: str, tokeniser: Tokeniser, gold: Path) -> None:
    sentences = blocks(gold)
    marked, *others = (
        scores(gold, tokeniser.sentences(raw_lines(sentences, breaks)))
        for breaks in (PARAGRAPHS, DOCUMENTS, NOTHING)
    )
    row(name, *(f"{f1:.2f}" for f1 in [*marked, *(figures[2] for figures in others)]))


def speed(tokeniser: Tokeniser, lines: list[str]) -> None:
    """Against spaCy's English tokeniser and rule-based splitter. Both remember what they cut."""
    import spacy

    peer = spacy.blank("en")
    peer.add_pipe("sentencizer")
    fresh = Tokeniser.from_json(tokeniser.to_json())
    systems: dict[str, Callable[[], int]] = {
        "factored-astar": lambda: sum(map(len, fresh.sentences(lines))),
        "spaCy": lambda: sum(map(len, peer.pipe(filter(None, lines)))),
    }
    header("Words a CPU second", "New text", "The same again")
    for name, count_words in systems.items():
        rates = []
        for _ in range(2):
            started = time.process_time()
            rates.append(count_words() / (time.process_time() - started))
        row(name, *(f"{rate:,.0f}" for rate in rates))


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("treebanks", nargs="+", type=Path, help="folders of train.conllu and more")
    options.add_argument("--split", default="test", choices=["dev", "test"])
    options.add_argument("--bundled", action="store_true", help="score the bundled model's instead")
    options.add_argument("--speed", type=Path, metavar="TEXT", help="time the last one on this too")
    given = options.parse_args()
    header("Treebank", "Token F1", "Word F1", "Sentence F1", "Documents only", "No blank lines")
    for folder in given.treebanks:
        gold = folder / f"{given.split}.conllu"
        if given.bundled:
            tokeniser = Parser.load()._model.tokeniser
        else:
            training = blocks(folder / "train.conllu")
            accuracy(f"{folder.name}, rules", Tokeniser.learn(b.words for b in training), gold)
            tokeniser = Tokeniser.learn_from_conllu(training)
        accuracy(folder.name, tokeniser, gold)
    if given.speed:
        speed(tokeniser, list(read_lines(given.speed)))


if __name__ == "__main__":
    main()
