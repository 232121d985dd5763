"""Spelling correction by a cascade of three transducers, beside OpenFst.

    python eval/spelling.py DATA --all
    python eval/spelling.py DATA [--sentences N] [--longest WORDS] [--unseen]
        [--max-edits N] [--tree] [--against RIVAL...]

DATA/data/lm holds OpenGrm's test data: the text of "The Importance of Being Earnest" and a
Kneser-Ney 5-gram model of it. Sentences are corrupted at random, and then corrected by
edit model o lexicon o language model. OpenFst, through pynini, gets the same three machines.
`--all` runs the three settings of docs/transducers.md, and prints their table.
"""

import argparse
import math
import random
import re
import statistics
import string
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

from factored_astar.transducer import Composition, Transducer, Transduction

EPS, SPACE = "<epsilon>", "<space>"
CHARACTERS = [*string.ascii_uppercase, SPACE]
SLIP = 0.02  # the chance of each of substitution, deletion and insertion, at each character
TOLERANCE = 1e-5  # relative: OpenFst adds in float32
LEAST_SECONDS = 2.0  # a quicker run is repeated until it has taken this long
RIVALS = ["openfst", "uniform", "no-product"]
# With any edits, OpenFst needs about 65 MB for each character, so those sentences are short.
SETTINGS = {
    "Any edits, spaces too": "--sentences 20 --shortest 2 --longest 3",
    "2 edits a word": "--max-edits 2 --tree --sentences 50 --longest 12",
    "1 edit a word": "--max-edits 1 --tree --sentences 50 --longest 12",
}


def edit_model(max_edits: int | None) -> str:
    """From typed characters to meant ones. With `max_edits` a word, spaces are never mistyped."""
    keep, drop, pick = (-math.log(p) for p in (1 - 3 * SLIP, SLIP, SLIP / len(CHARACTERS)))
    fallible = CHARACTERS if max_edits is None else CHARACTERS[:-1]
    slips = [(typed, meant, pick) for typed in fallible for meant in fallible if typed != meant]
    slips += [(typed, EPS, pick) for typed in fallible] + [(EPS, meant, drop) for meant in fallible]
    lines = []
    for made in range((max_edits or 0) + 1):
        lines += [f"{made} {0 if c == SPACE else made} {c} {c} {keep}" for c in CHARACTERS]
        if made != max_edits:
            after = 0 if max_edits is None else made + 1
            lines += [f"{made} {after} {typed} {meant} {cost}" for typed, meant, cost in slips]
    return "\n".join([*lines, "0"])


def lexicon(words: list[str], *, tree: bool) -> str:
    """From characters to words, each ended by a space.

    A word is written on its first arc; or, in a prefix `tree`, as soon as it is certain.
    """
    sharing = defaultdict(set)
    for word in words:
        for end in range(1, len(word) + 2):
            sharing[(word + " ")[:end]].add(word)
    states, lines = {}, {}
    for word in words:
        source, written = 0, False
        for end, character in enumerate(word + " ", 1):
            prefix = (word + " ")[:end]
            node = prefix if tree else (word, end)
            target = 0 if character == " " else states.setdefault(node, len(states) + 1)
            certain = not tree or len(sharing[prefix]) == 1
            output = word if certain and not written else EPS
            lines[f"{source} {target} {SPACE if character == ' ' else character} {output}"] = None
            source, written = target, certain
    return "\n".join([*lines, "0"])


def mistyped(sentence: str, rng: random.Random, *, spaces: bool) -> list[str]:
    """Pass a sentence through the edit model's channel, and end it with a space."""
    typed = []
    choices = CHARACTERS if spaces else CHARACTERS[:-1]
    for character in sentence:
        meant = SPACE if character == " " else character
        slip = int(rng.random() / SLIP) if meant in choices else None
        other = rng.choice(choices)
        typed += {0: [other], 1: [], 2: [other, meant]}.get(slip, [meant])
    return [*typed, SPACE]


def openfst(texts: list[str], *, precompose: bool) -> Callable[[list[str]], float]:
    """Return OpenFst's `compose` then `shortestpath`, as a function from input to cost.

    With `precompose`, lexicon o language model is built once, off the clock.
    """
    import pynini
    import pywrapfst

    table = pywrapfst.SymbolTable()
    table.add_symbol(EPS, 0)
    for text in texts:
        for line in text.splitlines():
            for symbol in line.split()[2:4]:
                table.add_symbol(symbol)
    machines = []
    for text in texts:
        compiler = pywrapfst.Compiler(isymbols=table, osymbols=table)
        compiler.write(text + "\n")
        machines.append(compiler.compile().arcsort("ilabel"))
    if precompose:
        both = pywrapfst.compose(machines[1], machines[2])
        machines[1:] = [both.arcsort("ilabel")]

    def best_cost(symbols: list[str]) -> float:
        lattice = pynini.accep(" ".join(symbols), token_type=table)
        for machine in machines:
            lattice = pywrapfst.compose(lattice.arcsort("olabel"), machine)
        path = pywrapfst.shortestpath(lattice)
        if path.num_states() == 0:
            return math.inf
        return float(pywrapfst.shortestdistance(path, reverse=True)[path.start()])

    return best_cost


def timed(function: Callable, inputs: list[list[str]]) -> tuple[list, float]:
    """Return the answers, and the milliseconds of CPU time for each on average."""
    start, rounds = time.process_time(), 0
    while not rounds or time.process_time() - start < LEAST_SECONDS:
        answers = [function(symbols) for symbols in inputs]
        rounds += 1
    return answers, 1000 * (time.process_time() - start) / (rounds * len(inputs))


def mean_nodes(results: list[Transduction]) -> str:
    return f"{statistics.mean(result.nodes for result in results):,.0f}"


def unseen_sentences(data: Path, words: list[str]) -> list[str]:
    """Return the sentences of GUM that have only the model's words, without punctuation."""
    trees = (data / "benchmark/gum/train.mrg").read_text("utf-8").splitlines()
    leaves = (" ".join(re.findall(r" ([^ ()]+)\)", tree)) for tree in trees)
    tokens, known = (re.findall(r"\w+", text.upper()) for text in leaves), set(words)
    return list(dict.fromkeys(" ".join(one) for one in tokens if known.issuperset(one)))


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--all", action="store_true", help="the manual's three settings")
    parser.add_argument("--sentences", type=int, default=4)
    parser.add_argument("--shortest", type=int, default=4, help="in words")
    parser.add_argument("--longest", type=int, default=8, help="in words")
    parser.add_argument("--unseen", action="store_true", help="not the model's training text")
    parser.add_argument("--max-edits", type=int, help="in each word; by default any number")
    parser.add_argument("--tree", action="store_true", help="make the lexicon a prefix tree")
    parser.add_argument("--against", nargs="*", choices=RIVALS, default=RIVALS)
    return parser


def compare(options: argparse.Namespace) -> dict[str, object]:
    """Correct the same sentences in each way, and return a column of the table."""
    rng, folder = random.Random(0), options.data / "data/lm"
    sentences = (folder / "earnest.txt").read_text().splitlines()
    words = sorted({word for sentence in sentences for word in sentence.split()})
    if options.unseen:
        sentences = unseen_sentences(options.data, words)
    sentences = [s for s in sentences if options.shortest <= len(s.split()) <= options.longest]
    sentences = rng.sample(sentences, min(options.sentences, len(sentences)))
    inputs = [mistyped(one, rng, spaces=options.max_edits is None) for one in sentences]
    model = (folder / "earnest-kneser_ney.mod.txt").read_text()
    texts = [edit_model(options.max_edits), lexicon(words, tree=options.tree), model]

    Composition([Transducer.from_text(texts[0])]).search("A")  # loads the kernels
    start = time.process_time()
    machines = [Transducer.from_text(text) for text in texts]
    cascade = Composition(machines)
    preparing = time.process_time() - start
    cascade.search(inputs[0])
    results, ours = timed(cascade.search, inputs)
    column = {
        "Sentences": len(inputs),
        "Mean characters": round(statistics.mean(map(len, inputs))),
        "Proved": sum(result.exact for result in results),
        "Restored word for word": sum(
            result.output == tuple(meant.split())
            for result, meant in zip(results, sentences, strict=True)
        ),
        "Reading and preparing, s": f"{preparing:.1f}",
        "A*, ms a sentence": f"{ours:,.2f}",
    }
    if "openfst" in options.against:
        # Each order of composition is the faster one for its kind of edit model.
        costs, theirs = timed(openfst(texts, precompose=options.max_edits is None), inputs)
        pairs = zip(results, costs, strict=True)
        equal = sum(math.isclose(result.cost, cost, rel_tol=TOLERANCE) for result, cost in pairs)
        column["OpenFst, ms a sentence"] = f"{theirs:,.2f}"
        column["OpenFst's time over A*'s"] = f"{theirs / ours:,.1f}"
        column["Agreement with OpenFst"] = f"{equal} of {len(inputs)} costs equal"
    column["Mean nodes, A*"] = mean_nodes(results)

    def weaker(search: Callable) -> str:
        others = list(map(search, inputs))
        for one, other in zip(results, others, strict=True):
            if one.exact and other.exact and one.cost != other.cost:
                raise SystemExit(f"a weaker bound gives {other.cost}, and A* {one.cost}")
        return mean_nodes(others)

    if "no-product" in options.against:
        search = Composition(machines, max_projection_arcs=0).search
        column["Mean nodes, A* with `max_projection_arcs=0`"] = weaker(search)
    if "uniform" in options.against:
        column["Mean nodes, uniform-cost search"] = weaker(
            partial(cascade.search, method="uniform")
        )
    return column


def main() -> None:
    options = command_line().parse_args()
    settings = {"Result": options}
    if options.all:
        shared = [str(options.data), "--against", *options.against]
        settings = {
            name: command_line().parse_args([*shared, *flags.split()])
            for name, flags in SETTINGS.items()
        }
    columns = list(map(compare, settings.values()))
    print(f"| | {' | '.join(settings)} |\n|---|{'---|' * len(settings)}")
    for row in columns[0]:
        print(f"| {row} | {' | '.join(str(column[row]) for column in columns)} |")


if __name__ == "__main__":
    main()
