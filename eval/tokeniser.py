"""The learnt tokeniser on the raw text of UD treebanks, scored by the official `udeval`.

The text is the `# text` lines joined by spaces, with a blank line at each `# newpar` or `# newdoc`.
"""

import argparse
import io
import json
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from parser_common import header, row
from udtools import udeval

from factored_astar.text.conllu import Block, read_conllu, write_conllu
from factored_astar.text.decoding import read_lines
from factored_astar.text.tokeniser import Token, Tokeniser


def blocks(*paths: Path) -> list[Block]:
    return [block for path in paths for block in read_conllu(read_lines(path))]


def raw_lines(gold: Iterable[Block], paragraphs: bool = True) -> list[str]:
    parts = []
    for block in gold:
        space = " " * block.written_tokens()[-1][2]
        parts.append("\n\n" * (paragraphs and block.starts_paragraph) + f"{block.text}{space}")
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


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("treebanks", nargs="+", type=Path, help="folders of train.conllu and more")
    options.add_argument("--split", default="test", choices=["dev", "test"])
    options.add_argument("--also", nargs="+", type=Path, default=[], help="more training files")
    given = options.parse_args()
    header(
        *("Treebank", "Token F1", "Word F1", "Sentence F1", "Without paragraphs"),
        *("Rules alone: words", "Sentences", "KB", "Learning s", "µs a word", "Second time"),
    )
    for folder in given.treebanks:
        training, gold = (
            blocks(folder / "train.conllu", *given.also),
            folder / f"{given.split}.conllu",
        )
        started = time.process_time()
        saved = Tokeniser.learn_from_conllu(training).to_json()
        learning = time.process_time() - started
        rules = Tokeniser.learn(block.words for block in training)
        del training
        lines, tokeniser, speeds = raw_lines(blocks(gold)), Tokeniser.from_json(saved), []
        for _ in range(2):  # the first time, it remembers no chunk
            started = time.process_time()
            words = sum(map(len, tokeniser.sentences(lines)))
            speeds.append((time.process_time() - started) / words * 1e6)
        figures = [
            *scores(gold, tokeniser.sentences(lines)),
            scores(gold, tokeniser.sentences(raw_lines(blocks(gold), paragraphs=False)))[2],
            *scores(gold, rules.sentences(lines))[1:],
        ]
        size = len(json.dumps(saved, ensure_ascii=False).encode()) // 1000
        row(folder.name, *(f"{figure:.2f}" for figure in figures), size, learning, *speeds)


if __name__ == "__main__":
    main()
