"""Spelling correction by a cascade of three transducers, beside OpenFst.

    python eval/spelling.py DATA [--sentences N] [--longest WORDS] [--unseen]
        [--max-edits N] [--tree] [--against RIVAL...]

DATA/data/lm holds OpenGrm's test data: the text of "The Importance of Being Earnest" and a
Kneser-Ney 5-gram model of it. Sentences are corrupted at random, and then corrected by
edit model o lexicon o language model. OpenFst, through pynini, gets the same three machines.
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
SHORTEST = 4  # words
RIVALS = ["openfst", "uniform", "no-product"]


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
    start = time.process_time()
    answers = [function(symbols) for symbols in inputs]
    return answers, 1000 * (time.process_time() - start) / len(inputs)


def report(name: str, results: list[Transduction], milliseconds: float) -> None:
    """Print a search's time, proofs and nodes."""
    nodes = [result.nodes for result in results]
    print(
        f"{name:10} {milliseconds:10,.1f} ms a sentence; {sum(r.exact for r in results)} of "
        f"{len(results)} proved; nodes: mean {statistics.mean(nodes):,.0f}, "
        f"median {statistics.median(nodes):,.0f}",
        flush=True,
    )


def unseen_sentences(data: Path, words: list[str]) -> list[str]:
    """Return the sentences of GUM that have only the model's words, without punctuation."""
    trees = (data / "benchmark/gum/train.mrg").read_text("utf-8").splitlines()
    leaves = (" ".join(re.findall(r" ([^ ()]+)\)", tree)) for tree in trees)
    tokens, known = (re.findall(r"\w+", text.upper()) for text in leaves), set(words)
    return list(dict.fromkeys(" ".join(one) for one in tokens if known.issuperset(one)))


def arguments() -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--sentences", type=int, default=4)
    parser.add_argument(
        "--longest", type=int, default=8, help="in words; OpenFst needs about 65 MB a character"
    )
    parser.add_argument("--unseen", action="store_true", help="not the model's training text")
    parser.add_argument("--max-edits", type=int, help="in each word; by default any number")
    parser.add_argument("--tree", action="store_true", help="make the lexicon a prefix tree")
    parser.add_argument("--against", nargs="*", choices=RIVALS, default=RIVALS)
    return parser.parse_args()


def main() -> None:
    """Correct the same sentences in each way, and compare."""
    options, rng = arguments(), random.Random(0)
    folder = options.data / "data/lm"
    sentences = (folder / "earnest.txt").read_text().splitlines()
    words = sorted({word for sentence in sentences for word in sentence.split()})
    if options.unseen:
        sentences = unseen_sentences(options.data, words)
    sentences = [one for one in sentences if SHORTEST <= len(one.split()) <= options.longest]
    sentences = rng.sample(sentences, min(options.sentences, len(sentences)))
    inputs = [mistyped(one, rng, spaces=options.max_edits is None) for one in sentences]
    model = (folder / "earnest-kneser_ney.mod.txt").read_text()
    texts = [edit_model(options.max_edits), lexicon(words, tree=options.tree), model]
    print(f"{len(inputs)} sentences, {statistics.mean(map(len, inputs)):.0f} characters on average")

    Composition([Transducer.from_text(texts[0])]).search("A")  # loads the kernels
    start = time.process_time()
    machines = [Transducer.from_text(text) for text in texts]
    cascade = Composition(machines)
    print(f"reading and preparing the machines: {time.process_time() - start:.1f} s")
    results, ours = timed(cascade.search, inputs)
    report("A*", results, ours)
    restored = sum(r.output == tuple(s.split()) for r, s in zip(results, sentences, strict=True))
    print(f"{restored} sentences come out as they were meant")

    searches = {
        "no-product": Composition(machines, max_projection_arcs=0).search,
        "uniform": partial(cascade.search, method="uniform"),
    }
    for name, search in searches.items():
        if name in options.against:
            others, milliseconds = timed(search, inputs)
            report(name, others, milliseconds)
            for one, other in zip(results, others, strict=True):
                if one.exact and other.exact and one.cost != other.cost:
                    raise SystemExit(f"{name} gives {other.cost}, and A* {one.cost}")
    if "openfst" in options.against:
        # Each order of composition is the faster one for its kind of edit model.
        costs, theirs = timed(openfst(texts, precompose=options.max_edits is None), inputs)
        pairs = zip(results, costs, strict=True)
        equal = sum(math.isclose(result.cost, cost, rel_tol=TOLERANCE) for result, cost in pairs)
        print(
            f"OpenFst    {theirs:10,.1f} ms a sentence, {theirs / ours:,.1f} times A*'s; "
            f"{equal} of {len(inputs)} costs equal"
        )


if __name__ == "__main__":
    main()
