"""Start-up, the counting model and `--jobs`, beside a checkout of an earlier release.

The counting model is trained by that release, so both versions read the same file.
"""

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from parser_common import arguments, header, measure, row, sentences, write_sentences

ONE_SENTENCE = ["parse", "--text", "Factory payrolls fell in September."]
EACH_SENTENCE = """
import json, sys, time
from factored_astar import Parser

parser = Parser.load(sys.argv[1])
for line in open(sys.argv[2], encoding="utf-8"):
    started = time.process_time()
    parse = parser.parse(line.split())
    print(json.dumps([time.process_time() - started, parse.exact, str(parse)]))
"""


class Version(NamedTuple):
    source: Path
    work: Path

    @property
    def output(self) -> Path:
        return self.work / "output"

    def python(self, *words: Any, cores: int = 1, cache: str | None = None) -> float:
        """Run this version, and return the seconds that the whole process took."""
        self.work.mkdir(parents=True, exist_ok=True)
        return measure(
            [sys.executable, "-P", *words],
            self.output,
            one_core=cores == 1,
            PYTHONPATH=str(self.source),
            PYTHONDONTWRITEBYTECODE="",  # an installed package has its bytecode
            PYTHONPYCACHEPREFIX=str(self.work.parent / "bytecode"),
            NUMBA_CACHE_DIR=cache or str(self.work / "kernels"),
        ).seconds

    def run(self, *words: Any, **options: Any) -> float:
        return self.python("-m", "factored_astar", *words, **options)

    def first_run(self) -> float:
        with tempfile.TemporaryDirectory() as empty:
            return self.run(*ONE_SENTENCE, cache=empty)


def main() -> None:
    options = arguments(__doc__)
    options.add_argument("release", type=Path, help="a checkout of the release")
    options.add_argument("--corpus", default="craft")
    options.add_argument("--sentences", type=int, help="parse only so many of each set")
    options.add_argument("--repeats", type=int, default=3)
    given = options.parse_args()
    work, corpus = given.work.resolve(), given.data / given.corpus
    old = Version(given.release.resolve(), work / "release")
    new = Version(Path(__file__).resolve().parents[1], work / "current")
    model = work / f"{given.corpus}-released-counts.model"
    if not model.exists():
        trees = corpus / "train.mrg", "--dev", corpus / "dev.mrg"
        old.run("train", *trees, "--estimator", "counts", "-o", model)
    test = write_sentences(work / "test.txt", sentences(corpus / "test.mrg")[: given.sentences])
    long = [words for words in sentences(corpus / "dev.mrg") if 40 < len(words) <= 100]
    long_text = write_sentences(work / "long.txt", long[: given.sentences])
    parse = ["parse", "--input", "tokens", test]

    def compare(title: str, seconds: Callable[[Version], float], repeats: int) -> None:
        turns = [(seconds(old), seconds(new)) for _ in range(repeats)]
        report(title, *map(median, zip(*turns, strict=True)))

    for version in (old, new):  # compile
        version.run(*ONE_SENTENCE)
    new.run(*parse, long_text, "--model", model)  # long sentences have kernels of their own
    old.run(*ONE_SENTENCE, "--model", model)
    header("Seconds, one core", "Release", "Now", "Times as fast")
    compare("first run", Version.first_run, given.repeats)
    compare("warm start", lambda version: version.run(*ONE_SENTENCE), 3 * given.repeats)
    compare("`counts`, test set", lambda v: v.run(*parse, "--model", model), given.repeats)
    trees = [version.output.read_text("utf-8").splitlines() for version in (old, new)]
    same = sum(ours == theirs for ours, theirs in zip(*trees, strict=True))
    long_sentences(old, new, model, long_text)
    print(f"Test trees that are the release's: {same:,} of {len(trees[0]):,}")

    header("Seconds, test set", "`--jobs 1`", "`--jobs 2`", "Times as fast")
    for title, command in (("bundled", parse), ("`counts`", [*parse, "--model", model])):
        turns = [
            [new.run(*command, "--jobs", jobs, cores=2) for jobs in (1, 2)]
            for _ in range(given.repeats)
        ]
        report(title, *map(median, zip(*turns, strict=True)))


def long_sentences(old: Version, new: Version, model: Path, text: Path) -> None:
    results = []
    for version in (old, new):
        version.python("-c", EACH_SENTENCE, model, text)
        results.append(list(map(json.loads, version.output.read_text("utf-8").splitlines())))
    for title, summary in (("all", sum), ("slowest", max)):
        times = (summary(seconds for seconds, *_ in result) for result in results)
        report(f"`counts`, dev sentences of 41 to 100 tokens, {title}", *times)
    proved = [sum(exact for _, exact, _ in result) for result in results]
    same = sum(before[1:] == after[1:] for before, after in zip(*results, strict=True) if before[1])
    print(f"\nOf those {len(results[0])}, the release proved {proved[0]}, and now {proved[1]} are.")
    print(f"Of the release's proved trees, {same} are unchanged.")


def report(title: str, before: float, after: float) -> None:
    row(title, *(f"{value:.2f}" for value in (before, after, before / after)))


if __name__ == "__main__":
    main()
