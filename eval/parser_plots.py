"""Klein and Manning's figure 6 for the counting model, and time and memory against length."""

import gc
import time
from collections import defaultdict
from pathlib import Path
from statistics import mean
from typing import Any

import matplotlib.pyplot as plt
from parser_common import (
    COMMAND,
    arguments,
    evaluate,
    header,
    measure,
    row,
    sentences,
    trained,
    write_sentences,
)

from factored_astar import Parse, Parser

UNIFORM_LENGTH, UNIFORM_SAMPLE = 12, 5
PHASES = {
    "pcfg": "PCFG passes",
    "scoring": "scoring",
    "dependency": "dependency passes",
    "search": "A*",
}


def main() -> None:
    options = arguments(__doc__)
    options.add_argument("--corpus", default="craft")
    options.add_argument("--images", type=Path, default=Path("docs/images"))
    given = options.parse_args()
    gc.disable()  # or a scan of the results kept here is charged to some sentence
    plt.rcParams.update(
        {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
    )
    models = {
        estimator: trained(given.data, given.work, given.corpus, "--estimator", estimator)[0]
        for estimator in ("loglinear", "counts")
    }
    folder = given.data / given.corpus
    figure_six(models["counts"], folder / "test.mrg").savefig(given.images / "parser-figure-6.png")
    cost_by_length(models, folder / "dev.mrg", given.work).savefig(
        given.images / "parser-length.png"
    )


def means(pairs: Any) -> tuple[list[int], list[float]]:
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return sorted(groups), [mean(groups[key]) for key in sorted(groups)]


def figure_six(model: Path, test: Path) -> Any:
    parser, tokens = Parser.load(model), sentences(test)
    parser.parse(tokens[0])
    parses = [parse for parse in parser.parse_sents(tokens) if parse.exact]
    sample = [
        sentence
        for length in range(1, UNIFORM_LENGTH + 1)
        for sentence in [s for s in tokens if len(s) == length][:UNIFORM_SAMPLE]
    ]
    figure, (edges, phases, gain) = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
    for name, found in (
        ("uniform cost", parser.parse_sents(sample, search="uniform")),
        ("A*", parses),
    ):
        edges.semilogy(*means((len(p.tokens), p.edges) for p in found), label=name)
    edges.set(title="(a) Edges taken off the agenda", xlabel="tokens")
    for phase, name in PHASES.items():
        phases.plot(*means((len(p.tokens), 1000 * p.seconds[phase]) for p in parses), label=name)
    phases.set(title="(b) Milliseconds by phase", xlabel="tokens")
    both, alone = (
        evaluate(test, "--model", model, "--by", "length", "--projection", projection)["by_length"]
        for projection in ("both", "pcfg")
    )
    bands = [f"{band['min_length']}-{band['max_length']}" for band in both]
    gain.plot(
        bands, [pair["f1"] / pcfg["f1"] for pair, pcfg in zip(both, alone, strict=True)], "o-"
    )
    gain.axhline(1, color="grey", linewidth=0.8)
    gain.set(title="(c) F1 of the pair over F1 of the PCFG", xlabel="tokens")
    edges.legend()
    phases.legend()
    return figure


def cost_by_length(models: dict[str, Path], dev: Path, work: Path) -> Any:
    tokens = [sentence for sentence in sentences(dev) if len(sentence) <= 100]
    figure, (times, memory) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
    header("Estimator", "Proved, to 40 tokens", "Proved, 41 to 100", "Slowest sentence")
    for name, model in models.items():
        parser, timed = Parser.load(model), list[tuple[float, Parse]]()
        parser.parse(tokens[0])
        for sentence in tokens:
            started = time.perf_counter()
            parse = parser.parse(sentence)
            timed.append((1000 * (time.perf_counter() - started), parse))
        times.semilogy(
            [len(p.tokens) for _, p in timed], [ms for ms, _ in timed], ".", alpha=0.35, label=name
        )
        bands = [
            [p.exact for _, p in timed if (len(p.tokens) > 40) == long] for long in (False, True)
        ]
        ms, slowest = max(timed, key=lambda pair: pair[0])
        description = f"{ms:,.0f} ms, {len(slowest.tokens)} tokens, {slowest.edges:,} edges"
        row(name, *[f"{sum(band):,} of {len(band):,}" for band in bands], description)

        limits, peaks = range(20, 101, 20), []
        for limit in limits:
            longest = sorted((s for s in tokens if len(s) <= limit), key=len)[-20:]
            text = write_sentences(work / "band.txt", longest)
            command = [*COMMAND, "parse", text, "--input", "tokens", "--model", model]
            peaks.append(measure(command, work / "band.out").megabytes)
        memory.plot(limits, peaks, "o-", label=name)
    times.set(title="Milliseconds for each sentence", xlabel="tokens")
    memory.set(
        title="Peak MB of a process, on the 20 longest sentences",
        xlabel="at most this many tokens",
        ylim=(0, None),
    )
    times.legend()
    return figure


if __name__ == "__main__":
    main()
