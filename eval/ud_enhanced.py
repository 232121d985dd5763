"""Score enhanced dependencies, from gold basic trees and from a model's, with UD's own scorer.

This needs udtools. The gold graph's empty nodes and their arcs count as missed.
"""

import argparse
from pathlib import Path

from parser_common import COMMAND, header, measure, row
from udtools import udeval

from factored_astar.text.conllu import write_ud
from factored_astar.ud.annotation import UniversalDependencies
from factored_astar.ud.enhanced import enhance
from factored_astar.ud.treebank import read_dependency_trees

KEYS = ("LAS", "ELAS", "EULAS")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("work", type=Path, help="where the graphs are written")
    options.add_argument("gold", type=Path, help="English CoNLL-U with a DEPS column")
    options.add_argument("--model", default="bundled")
    given = options.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    from_gold, parsed = given.work / "from-gold.conllu", given.work / "parsed.conllu"
    enhance_file(given.gold, from_gold)
    how = "--model", given.model, "--input", "conllu", "--dependencies", "enhanced"
    measure([*COMMAND, "parse", without_xpos(given.gold, given.work), *how], parsed)
    gold = udeval.load_conllu_file(str(given.gold))
    header("Basic trees", *KEYS)
    for name, path in (("gold", from_gold), (given.model, parsed)):
        scores = udeval.evaluate(gold, udeval.load_conllu_file(str(path)))
        row(name, *(100 * scores[key].f1 for key in KEYS))


def without_xpos(gold: Path, work: Path) -> Path:
    """The parser obeys a file's XPOS, and gold tags would improve its trees."""
    rows = [line.split("\t") for line in gold.read_text("utf-8").split("\n")]
    lines = ("\t".join([*own[:4], "_", *own[5:]] if len(own) == 10 else own) for own in rows)
    (work / "untagged.conllu").write_text("\n".join(lines), "utf-8")
    return work / "untagged.conllu"


def enhance_file(source: Path, target: Path) -> None:
    names = ("upos", "xpos", "feats", "lemmas", "heads", "deprels")
    with target.open("w", encoding="utf-8") as out:
        for number, tree in enumerate(read_dependency_trees([source]), 1):
            columns = {name: getattr(tree, name) for name in names}
            deps = enhance(tree.words, UniversalDependencies(**columns, score=0.0))
            out.write(write_ud(tree.block, number, **columns, deps=deps))


if __name__ == "__main__":
    main()
