"""Whole-process speed beside the Stanford and Berkeley parsers; start-up, jobs and scale.

Each peer takes its jar and a model that it trained on the same corpus (see docs/benchmarks.md).
"""

import tempfile
from pathlib import Path
from statistics import median

from parser_common import (
    COMMAND,
    Cost,
    arguments,
    evaluate,
    header,
    measure,
    row,
    sentences,
    trained,
    write_sentences,
)


def main() -> None:
    options = arguments(__doc__)
    options.add_argument("--corpus", default="craft")
    options.add_argument("--stanford", nargs=2, metavar=("JAR", "MODEL"))
    options.add_argument("--berkeley", nargs=2, metavar=("JAR", "GRAMMAR"))
    given = options.parse_args()
    work, test = given.work, given.data / given.corpus / "test.mrg"
    ours = {"bundled": [*COMMAND, "parse", "--input", "tokens"]}
    for name in ("loglinear", "counts"):
        model, _ = trained(given.data, work, given.corpus, "--estimator", name)
        ours[name] = [*ours["bundled"], "--model", model]
    tokens = sentences(test)
    text = write_sentences(work / "test.txt", tokens)

    costs: dict[str, Cost] = {}
    for name, command in ours.items():
        measure([*command, "--text", "Compile first ."], work / "warm.out")
        runs = [measure([*command, text], work / f"{name}.mrg", one_core=True) for _ in range(3)]
        costs[name] = sorted(runs)[1]
    for name, command in peers(given.stanford, given.berkeley, text).items():
        costs[name] = measure(command, work / f"{name}.mrg", one_core=True)
    rivals = [name for name in costs if name not in ours]
    header("Parser", "Seconds", "Sentences/s", "Peak MB", *[f"× {name}" for name in rivals], "F1")
    for name, (seconds, megabytes) in costs.items():
        ratios = [costs[rival].seconds / seconds for rival in rivals]
        f1 = evaluate(test, "--parsed", work / f"{name}.mrg")["f1"]
        row(name, seconds, len(tokens) / seconds, round(megabytes), *ratios, f1)

    scale(ours["bundled"], tokens, work)
    start_up(work)


def peers(stanford: list[str] | None, berkeley: list[str] | None, text: Path) -> dict[str, list]:
    commands = {}
    if berkeley:
        jar, grammar = berkeley
        commands["Berkeley"] = [
            "java",
            "-Dfile.encoding=UTF-8",
            "-jar",
            jar,
            "-gr",
            grammar,
            "-inputFile",
            text,
        ]
    if stanford:
        jar, model = stanford
        commands["Stanford"] = [
            *("java", "-cp", jar, "edu.stanford.nlp.parser.lexparser.LexicalizedParser"),
            *("-encoding", "utf-8", "-tokenized", "-sentences", "newline"),
            *("-outputFormat", "oneline", model, text),
        ]
    return commands


def scale(command: list, tokens: list[list[str]], work: Path) -> None:
    header("Sentences", "Jobs", "Seconds", "Peak MB", "Output")
    outputs = []
    for copies, jobs in ((1, 1), (1, 2), (10, 1), (10, 2)):
        text = write_sentences(work / "many.txt", tokens * copies)
        cost = measure([*command, text, "--jobs", jobs], work / "many.out")
        outputs.append((work / "many.out").read_bytes())
        verdict = "identical" if outputs[-1] == outputs[0] * copies else "DIFFERENT"
        row(f"{len(tokens) * copies:,}", jobs, cost.seconds, round(cost.megabytes), verdict)


def start_up(work: Path) -> None:
    command = [*COMMAND, "parse", "--text", "Factory payrolls fell in September."]
    with tempfile.TemporaryDirectory() as cache:
        runs = [measure(command, work / "one.out", NUMBA_CACHE_DIR=cache).seconds for _ in range(6)]
    header("One sentence, first run (s)", "Later runs (s)")
    row(runs[0], f"{median(runs[1:]):.2f}")


if __name__ == "__main__":
    main()
