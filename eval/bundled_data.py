"""The treebanks of the bundled model, brought to one style."""

from collections.abc import Iterable
from pathlib import Path

from factored_astar.treebank.normalise import normalise
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import read_treebank
from factored_astar.treebank.tree import Tree

# The genres whose licences allow commercial use.
GUM_GENRES = ("academic", "bio", "court", "interview", "news", "voyage")
SHORT_CRAFT, LONGEST_CRAFT = 40, 60
WH_TAGS = {"WDT", "WP", "WP$", "WRB"}


def write_treebanks(data: Path, folder: Path) -> tuple[dict[str, Path], list[Path]]:
    """The training files by name, and the files of the dev set."""
    craft = harmonised([data / "data/craft/train"])
    treebanks = {
        "masc": harmonised([data / "data/masc"]),
        "gum": gum(data, "train"),
        "craft": [tree for tree in craft if len(tree.words()) <= SHORT_CRAFT],
        "craft-long": [tree for tree in craft if SHORT_CRAFT < len(tree.words()) <= LONGEST_CRAFT],
    }
    folder.mkdir(parents=True, exist_ok=True)
    files = {name: folder / f"{name}.mrg" for name in treebanks}
    for name, trees in treebanks.items():
        files[name].write_text("".join(f"{tree}\n" for tree in trees), "utf-8")
    ewt = data / "benchmark/ud/english-ewt"
    files |= {"gum-ud": data / "data/gum-ud/train.conllu", "ewt": ewt / "train.conllu"}
    return files, [data / "benchmark/mctb/dev", ewt / "dev.conllu"]


def gum(data: Path, split: str) -> list[Tree]:
    files = sorted((data / "data/gum" / split).glob("GUM_*"))
    return harmonised(file for file in files if file.name.split("_")[1] in GUM_GENRES)


def harmonised(paths: Iterable[Path]) -> list[Tree]:
    trees = [
        normalise(prepare(tree), splice={"NML"}, drop={"EDITED"}) for tree in read_treebank(paths)
    ]
    for phrase in (node for tree in trees for node in tree.nodes()):
        for child in phrase.children:
            if child.label == "TO" and phrase.label in ("PP", "WHPP"):
                child.label = "IN"
            child.label = {"-LSB-": "-LRB-", "-RSB-": "-RRB-"}.get(child.label, child.label)
        if phrase.label in ("SBAR", "SBARQ") and len(phrase.children) > 1:
            mark_fronted(phrase.children[0])
    return [tree for tree in trees if not {"NP", "XX"} & set(tree.tags())]  # slips, not tags


def mark_fronted(phrase: Tree) -> None:
    """The parser that made GUM's trees often calls a fronted `which` an NP, not a WHNP."""
    if phrase.label in ("NP", "PP", "ADVP", "ADJP") and WH_TAGS & set(phrase.tags()):
        phrase.label = "WH" + phrase.label
        for child in phrase.children:
            mark_fronted(child)
