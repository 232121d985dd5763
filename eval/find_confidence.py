"""Measures `find --confidence` against gold trees.

    python eval/find_confidence.py work/ --trees craft/test.mrg mctb/test --conllu ewt/test.conllu

The gold tokens are parsed, and the parses are kept in the first folder. A match is right if the
gold tree has a match of the same pattern at a node with the same label and words.
"""

import argparse
import subprocess
from pathlib import Path

import numpy as np
from parser_common import COMMAND, header, row, sentences, write_sentences
from scipy.stats import rankdata

from factored_astar.query import find
from factored_astar.text.conllu import read_conllu
from factored_astar.text.decoding import read_lines
from factored_astar.treebank.reader import read_treebank

TREGEX = [
    "NP < PP",
    "VP < PP",
    "NP < (SBAR <, WHNP)",
    "VP < (/^VB/ < /^(is|are|was|were|be|been|being)$/) < (VP <# VBN)",
    "VP < (NP $+ NP)",
    "ADJP|ADVP|NP|VP < CC",
    "SBAR <, IN",
    "S < (VP <# VBG|TO) !< NP",
    "NP !< NP < JJ",
    "VP << (PP << PP)",
]
SEMGREX = [
    "{} >aux:pass {}",
    "{} >nsubj {} >obj {}",
    "{} >acl:relcl {}",
    "{upos:NOUN} >nmod ({} >case {})",
    "{upos:VERB} >obl {}",
    "{} >conj ({} >cc {})",
    "{} >advcl ({} >mark {})",
    "{upos:VERB} !>nsubj {}",
    "{upos:VERB} >obj {} !>obl {}",
    "{$} >> {upos:SCONJ}",
]
EDGES = [0, 0.5, 0.7, 0.8, 0.9, 0.95, 1.01]


def parsed(tokens: list[list[str]], saved: Path, *options: str) -> Path:
    if not saved.exists():
        text = write_sentences(saved.with_suffix(".txt"), tokens)
        command = [*COMMAND, "parse", text, "--input", "tokens", "--confidence", "--format", "json"]
        subprocess.run([*command, "-q", "-o", saved, *options], check=True)
    return saved


def judged(pattern: str, gold: Path, parses: Path, dependencies: str | None) -> np.ndarray:
    """Return a row for each match in the parses: its confidence, and whether it is right."""
    golden = find(pattern, gold, dependencies=dependencies)
    right = {(m.sentence, m.label, m.start, m.end) for m in golden}
    found = find(pattern, parses, dependencies=dependencies, confidence=True)
    return np.array([(m.confidence, (m.sentence, m.label, m.start, m.end) in right) for m in found])


def summary(name: str, matches: np.ndarray) -> None:
    confidence, right = matches.T
    count = right.sum()
    area = (rankdata(confidence) @ right - count * (count + 1) / 2) / count / (len(right) - count)
    row(name, len(right), 100 * confidence.mean(), 100 * right.mean(), f"{area:.2f}")


def report(patterns: list[str], gold: Path, parses: Path, dependencies: str | None) -> None:
    each = [judged(pattern, gold, parses, dependencies) for pattern in patterns]
    header("Pattern", "Matches", "Mean confidence", "Right", "Area under the ROC curve")
    for pattern, matches in zip(patterns, each, strict=True):
        summary(pattern.replace("|", "\\|"), matches)
    summary("all", matches := np.concatenate(each))
    header("Confidence from", "Matches", "Mean confidence", "Right")
    for band, low in enumerate(EDGES[:-1], 1):
        own = matches[np.digitize(matches[:, 0], EDGES) == band]
        row(f"{low:.2f}", len(own), *100 * own.mean(axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--trees", nargs="*", type=Path, default=[])
    parser.add_argument("--conllu", nargs="*", type=Path, default=[])
    given = parser.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    for path in given.trees + given.conllu:
        print(f"\n{path}")
        # It becomes one document, so that its sentences are numbered as the parses are.
        gold = given.work / f"{path.parent.name}-{path.stem}.gold"
        saved = gold.with_suffix(".jsonl")
        if path in given.trees:
            gold.write_text("".join(f"{tree}\n" for tree in read_treebank([path])), "utf-8")
            report(TREGEX, gold, parsed(sentences(gold), saved), None)
        else:
            lines = [line for line in read_lines(path) if not line.startswith("#")]
            gold.write_text("\n".join(lines) + "\n", "utf-8")
            tokens = [block.words for block in read_conllu(lines)]
            report(SEMGREX, gold, parsed(tokens, saved, "--dependencies", "ud"), "ud")


if __name__ == "__main__":
    main()
