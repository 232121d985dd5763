"""Train on each Universal Dependencies treebank with the defaults, and score its test set.

The figures from raw text are the official scorer's, so this needs udtools.
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

from parser_common import COMMAND, Cost, evaluate, header, measure, row
from tokeniser import blocks, raw_lines
from udtools import udeval

KEYS = ("upos", "ufeats", "lemmas", "uas", "las")
RAW_KEYS = ("Words", "Sentences", "LAS")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("work", type=Path, help="where models are kept, to be reused")
    options.add_argument("treebanks", type=Path, nargs="+", help="with {train,dev,test}.conllu")
    options.add_argument("--model", help="score this model, or `bundled`, and train none")
    options.add_argument("--encoder", help="train adapters on this Hugging Face model")
    given = options.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    header(
        "Treebank",
        *KEYS,
        *(f"raw {key}" for key in RAW_KEYS),
        "raw valid",
        "Training minutes",
        "MB",
    )
    for treebank in given.treebanks:
        model, cost = given.model, Cost(0, 0)
        if model is None:
            model, cost = trained(treebank, given.work, given.encoder)
        test = treebank / "test.conllu"
        scores, raw = evaluate(test, "--model", model), from_text(test, model, given.work)
        figures = [*(scores[key] for key in KEYS), *(100 * raw[key].f1 for key in RAW_KEYS)]
        figures.append(valid_share(given.work / "raw.conllu"))
        row(treebank.name, *figures, cost.seconds / 60, round(cost.megabytes))


def trained(treebank: Path, work: Path, encoder: str | None) -> tuple[Path, Cost]:
    model = work / f"{treebank.name}{'-adapted' if encoder else ''}.model"
    record = model.with_suffix(".json")
    if not record.exists():
        trees = [treebank / "train.conllu", "--dev", treebank / "dev.conllu"]
        trees += ["--encoder", encoder, "--adapter"] if encoder else []
        cost = measure([*COMMAND, "train", *trees, "-o", model], model.with_suffix(".out"))
        record.write_text(json.dumps(cost))
    return model, Cost(*json.loads(record.read_text()))


def from_text(test: Path, model: Path | str, work: Path) -> dict:
    text, parsed = work / "raw.txt", work / "raw.conllu"
    text.write_text("\n".join(raw_lines(blocks(test), ("# newpar", "# newdoc"))), "utf-8")
    measure([*COMMAND, "parse", text, "--model", model, "--dependencies", "ud"], parsed)
    return udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in (test, parsed)))


def valid_share(parsed: Path) -> float:
    """The percentage of trees in which the official validator finds no error at level 3."""
    validator = [sys.executable, "-c", "import sys, udtools.cli as c; sys.exit(c.main())"]
    options = ["--lang", "ud", "--level", "3", "--max-err", "0"]
    report = subprocess.run([*validator, *options, parsed], capture_output=True, text=True)
    parsed.with_suffix(".errors").write_text(text := report.stdout + report.stderr, "utf-8")
    if not re.search(r"\*\*\* (PASSED|FAILED)", text):
        raise RuntimeError(f"the validator did not finish: {text[-500:]}")
    invalid = set(re.findall(r"Sent ([^\s\]]+)[^\]]*\]: \[L\d (?!WARNING)", text))
    return 100 * (1 - len(invalid) / parsed.read_text("utf-8").count("# sent_id = "))


if __name__ == "__main__":
    main()
