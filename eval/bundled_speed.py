"""An English model beside an earlier release's and beside spaCy: whole processes on one core."""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from parser_common import COMMAND, Cost, header, measure, row, sentences, write_sentences
from tokeniser import blocks, raw_lines

SPACY = """
import sys, spacy
nlp = spacy.load(sys.argv[1], exclude=["ner"])
for doc in nlp.pipe(open(sys.argv[2], encoding="utf-8").read().split("\\n\\n")):
    print("".join(f"{t.text} {t.lemma_} {t.pos_} {t.head.i} {t.dep_}\\n" for t in doc))
"""


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds mctb and ud")
    options.add_argument("work", type=Path)
    options.add_argument("--release", type=Path, help="a checkout of an earlier release")
    options.add_argument("--spacy", metavar="PIPELINE", help="such as en_core_web_sm")
    options.add_argument("--model", default="bundled")
    options.add_argument("--runs", type=int, default=5)
    given = options.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)

    def timed(*command: object, **environment: str) -> Callable[[], Cost]:
        return partial(measure, list(command), given.work / "out", one_core=True, **environment)

    model, is_bundled = ("--model", given.model), given.model == "bundled"

    def release(*arguments: object) -> dict[str, Callable[[], Cost]]:
        python = sys.executable, "-P", "-m", "factored_astar"
        run = timed(*python, *arguments, PYTHONPATH=str(given.release))
        return {"the release": run} if given.release else {}

    if is_bundled:
        tokens = sentences(given.data / "mctb/test")
        parse = "parse", "--input", "tokens", write_sentences(given.work / "mctb.txt", tokens)
        runs = {"phrases": timed(*COMMAND, *parse)}
        runs["with confidence"] = timed(*COMMAND, *parse, "--format", "json", "--confidence")
        compare("MCTB's tokens", runs | release(*parse), sum(map(len, tokens)), given.runs)

    for split in ("test", "train") if is_bundled else ("test",):
        gold, text = blocks(given.data / f"ud/english-ewt/{split}.conllu"), given.work / "raw.txt"
        text.write_text("\n".join(raw_lines(gold, ("# newpar", "# newdoc"))), "utf-8")
        parse = "parse", "--dependencies", "ud", text
        runs = {"UD": timed(*COMMAND, *parse, *model), **release(*parse)}
        if given.spacy:
            runs["spaCy"] = timed(sys.executable, "-c", SPACY, given.spacy, text)
        words = sum(len(block.words) for block in gold)
        compare(f"EWT's {split} text", runs, words, given.runs if split == "test" else 1)


def compare(title: str, runs: dict[str, Callable[[], Cost]], words: int, times: int) -> None:
    """The median of several rounds. Where there are several, one more first warms the caches."""
    rounds = [[run() for run in runs.values()] for _ in range(times + (times > 1))][-times:]
    costs = [sorted(own)[times // 2] for own in zip(*rounds, strict=True)]
    header(f"{title}, {words:,} words", "Seconds", "Words/s", "Peak MB", "× the last")
    for name, (seconds, megabytes) in zip(runs, costs, strict=True):
        ratio = f"{costs[-1].seconds / seconds:.2f}"
        row(name, f"{seconds:.2f}", f"{words / seconds:,.0f}", round(megabytes), ratio)


if __name__ == "__main__":
    main()
