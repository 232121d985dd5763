"""Count the parses of the test sentences of NLTK's large grammars, and time NLTK on a sample.

python eval/forest_counts.py DATA/grammars [--every N] [--recount]
"""

import argparse
import math
import time
import warnings
from functools import cache, partial
from pathlib import Path

from nltk import CFG, ChartParser, FeatureChartParser
from nltk.featstruct import TYPE, unify
from nltk.grammar import FeatureGrammar

from factored_astar.forest import Grammar

TEST_SETS = [
    ("ATIS", "atis.cfg", slice(None)),
    ("CommandTalk", "commandtalk.cfg", slice(None)),
    ("Alvey, shorter", "alvey.fcfg", slice(129)),
    ("Alvey, longer", "alvey.fcfg", slice(129, None)),
]


def read_tests(grammar):
    lines = grammar.with_name(f"{grammar.stem}_sentences.txt").read_text("latin-1").splitlines()
    rows = [line.split(":", 1) for line in lines if line[:1].isdigit()]
    return [(int(count), words.split()) for count, words in rows]


def nltk_parser(path):
    featured = path.suffix == ".fcfg"
    grammar = (FeatureGrammar if featured else CFG).fromstring(path.read_text("latin-1"))
    kind = FeatureChartParser if featured else ChartParser
    try:
        return kind(grammar, max_time=None)
    except TypeError:  # older releases have no time limit
        return kind(grammar)


def nltk_count(parser, words):
    """Count in NLTK's chart, sparing it the cost of building the trees."""
    try:
        parser.grammar().check_coverage(words)
    except ValueError:
        return 0
    chart, start = parser.chart_parse(words), parser.grammar().start()

    @cache
    def count(edge):
        return sum(math.prod(map(count, way)) for way in chart.child_pointer_lists(edge))

    def is_start(category):
        if not isinstance(category, dict):
            return category == start
        return category[TYPE] == start[TYPE] and unify(category, start) is not None

    whole = chart.select(start=0, end=len(words), is_complete=True)
    return sum(count(edge) for edge in whole if is_start(edge.lhs()))


def timed(function, sentences):
    start = time.process_time()
    results = [function(words) for _, words in sentences]
    return results, time.process_time() - start


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("folder", type=Path)
    options.add_argument("--every", type=int, default=10, help="time NLTK on every Nth sentence")
    options.add_argument(
        "--recount", action="store_true", help="only ask NLTK about the counts that differ"
    )
    arguments = options.parse_args()
    warnings.simplefilter("ignore")
    Grammar("S -> 'a'").count("a")  # load the kernels

    for name, file, part in TEST_SETS:
        path = arguments.folder / file
        tests = read_tests(path)[part]
        counts, seconds = timed(Grammar.load(path).count, tests)
        differing = [(*test, n) for test, n in zip(tests, counts, strict=True) if n != test[0]]
        print(f"{name}: {len(tests) - len(differing)} of {len(tests)} agree, in {seconds:.1f} s")
        for published, words, count in differing:
            peer = f", NLTK {nltk_count(nltk_parser(path), words)}" if arguments.recount else ""
            print(f"  published {published}, ours {count}{peer}: {' '.join(words)}", flush=True)
        if not arguments.recount and part.start is None:
            sample = tests[:: arguments.every]
            ours, our_seconds = timed(Grammar.load(path).count, sample)
            theirs, their_seconds = timed(partial(nltk_count, nltk_parser(path)), sample)
            print(
                f"  {len(sample)} sentences: {our_seconds:.2f} s, NLTK {their_seconds:.1f} s, "
                f"{their_seconds / our_seconds:.0f} times as long; same counts: {ours == theirs}",
                flush=True,
            )


if __name__ == "__main__":
    main()
