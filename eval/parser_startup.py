"""What a short run costs, what `--jobs 2` gains, and the counting model's slowest sentences."""

import tempfile
import time
from pathlib import Path
from statistics import median

from parser_common import (
    COMMAND,
    arguments,
    header,
    measure,
    row,
    sentences,
    trained,
    write_sentences,
)

from factored_astar import Parser

ONE_SENTENCE = [*COMMAND, "parse", "--text", "Factory payrolls fell in September."]
REPEATS = 5


def main() -> None:
    given = arguments(__doc__).parse_args()
    counts = trained(given.data, given.work, "craft", "--estimator", "counts")[0]
    output = given.work / "output"

    def first_run() -> float:
        with tempfile.TemporaryDirectory() as empty:
            return measure(ONE_SENTENCE, output, one_core=True, NUMBA_CACHE_DIR=empty).seconds

    header("One sentence from the shell", "Seconds")
    row("the first run, which compiles", median(first_run() for _ in range(REPEATS)))
    later = [measure(ONE_SENTENCE, output, one_core=True).seconds for _ in range(REPEATS + 1)]
    row("later runs", f"{median(later[1:]):.2f}")

    test = write_sentences(given.work / "test.txt", sentences(given.data / "craft/test.mrg"))
    header("Craft's test set", "Times as fast with `--jobs 2`")
    for title, model, copies in (
        ("`counts`", counts, 1),
        ("the bundled model", "bundled", 1),
        ("the bundled model, on ten copies", "bundled", 10),
    ):
        parse = [*COMMAND, "parse", "--input", "tokens", "--model", model, *[test] * copies]
        turns = [
            [measure([*parse, "--jobs", jobs], output).seconds for jobs in (1, 2)]
            for _ in range(REPEATS)
        ]
        one, two = map(median, zip(*turns, strict=True))
        row(title, one / two)
    long_sentences(Parser.load(counts), given.data / "craft/dev.mrg")


def long_sentences(parser: Parser, treebank: Path) -> None:
    seconds, proved = [], 0
    for words in sentences(treebank):
        if 40 < len(words) <= 100:
            started = time.process_time()
            proved += parser.parse(words).exact
            seconds.append(time.process_time() - started)
    header("`counts`, sentences of 41 to 100 tokens", "Proved", "CPU seconds", "The slowest")
    row(len(seconds), proved, sum(seconds), max(seconds))


if __name__ == "__main__":
    main()
