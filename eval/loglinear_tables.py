"""Tables 1 to 3 of Johnson et al. (1999) for DELPH-IN treebanks, and the cost of the packed form.

python eval/loglinear_tables.py DATA/delphin/zhong/mrs DATA/delphin/indra/mrs
"""

import argparse
import math
import time
from functools import partial
from pathlib import Path

import numpy as np

from factored_astar import LimitError
from factored_astar.forest import PackedParses, read_sentences
from factored_astar.loglinear import (
    Example,
    cross_validate,
    diagnose,
    evaluate,
    fit_conditional,
    fit_max_correct,
)

ESTIMATORS = {
    "Pseudo-likelihood estimator": fit_conditional,
    "Correct-parses estimator": fit_max_correct,
    "Pseudo-likelihood, σ = 1": partial(fit_conditional, sigma=1.0),
}


def corpus_properties(examples):
    ambiguous = [count for example in examples if (count := example.forest.count()) > 1]
    return {
        "Sentences": len(examples),
        "Ambiguous sentences": len(ambiguous),
        "Parses of ambiguous sentences": sum(ambiguous),
    }


def feature_properties(examples):
    found = diagnose(examples)
    return {
        "Features": len(found.features),
        "Rule features": sum(name.startswith("rules:") for name in found.features),
        "Pseudo-constant features": len(found.pseudo_constant),
        "Pseudo-maximal features": len(found.pseudo_maximal),
        "Pseudo-minimal features": len(found.pseudo_minimal),
    }


def held_out_scores(examples, seed):
    rows = {"Baseline estimator": evaluate(None, examples)}
    rows |= {name: cross_validate(examples, fit, seed=seed) for name, fit in ESTIMATORS.items()}
    return {name: f"{s.percent_correct:.1f}%, {s.neg_log_pl:.1f}" for name, s in rows.items()}


def pass_seconds(forests, weights):
    """The best of five runs of inside and outside over all the forests."""
    runs = []
    for _ in range(5):
        start = time.process_time()
        for forest, vector in zip(forests, weights, strict=True):
            forest.expected_features(vector)
        runs.append(time.process_time() - start)
    return min(runs)


def packed_form(examples):
    forests, packed, layout_seconds = [], [], 0.0
    for example in examples:
        start = time.process_time()
        try:
            packed.append(PackedParses.from_forest(example.forest).eliminate())
        except LimitError:
            continue
        layout_seconds += time.process_time() - start
        forests.append(example.forest)
    rng = np.random.default_rng(0)
    weights = [rng.normal(size=forest.feature_count) for forest in forests]
    for forest, twin, vector in zip(forests, packed, weights, strict=True):
        assert forest.count() == twin.count()
        assert math.isclose(forest.log_z(vector), twin.log_z(vector), abs_tol=1e-9)
    ours, theirs = pass_seconds(forests, weights), pass_seconds(packed, weights)
    return {
        "Refused as too wide": len(examples) - len(packed),
        "Greatest width": max(twin.width for twin in packed),
        "Edges, forests": sum(forest.edge_count for forest in forests),
        "Edges, elimination tables": sum(twin.edge_count for twin in packed),
        "Conversion and layout, ms": round(1000 * layout_seconds),
        "Expectations, forests, ms": f"{1000 * ours:.2f}",
        "Expectations, packed, ms": f"{1000 * theirs:.2f}",
        "Packed / forests": f"{theirs / ours:.1f}",
    }


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("profiles", type=Path, nargs="+")
    options.add_argument("--seed", type=int, default=0, help="deals the folds")
    arguments = options.parse_args()
    corpora = {
        path.resolve().parent.name: [
            Example(s.forest, s.gold) for s in read_sentences(path) if s.gold
        ]
        for path in arguments.profiles
    }
    for title, measure in [
        ("Table 1", corpus_properties),
        ("Table 2", feature_properties),
        ("Table 3: C, -log PL", partial(held_out_scores, seed=arguments.seed)),
        ("Packed form", packed_form),
    ]:
        columns = [measure(examples) for examples in corpora.values()]
        print(f"| {title} | {' | '.join(corpora)} |\n|---|{'---|' * len(corpora)}")
        for row in columns[0]:
            print(f"| {row} | {' | '.join(str(column[row]) for column in columns)} |")
        print(flush=True)


if __name__ == "__main__":
    main()
