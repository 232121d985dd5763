"""Compares the matches of `find`, and their named nodes, with Stanford's Tregex and Semgrex.

    python eval/find_agreement.py JAR --trees gum/test.mrg craft/test.mrg --conllu ewt/test.conllu

JAR is stanford-corenlp-3.4.1.jar, and `java` must be that of a JDK. Sentences on which Tregex
raises an exception, because it has no head rule for a label, are left out of that pattern's
comparison. So are sentences with empty nodes, from Semgrex's. On enhanced graphs, chains with a
label or a length are left out: that version tries only one of the paths to a word. Names are
not compared there, since it takes a word's arcs in no set order.
"""

import argparse
import hashlib
import json
import os
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from find_patterns import SEMGREX, SEMGREX_RESPELT, TREGEX, TREGEX_RESPELT

from factored_astar.query import Match, MatchedNode, Pattern
from factored_astar.query.batches import Needs
from factored_astar.query.search import matches_in
from factored_astar.query.sources import batches_of

PEER = Path(__file__).with_name("find_peer.java")
_CHAIN_WITH_CONDITION = re.compile(r"[0-9](<<|>>)|(<<|>>)\S")


def peer_command(jar: str, folder: Path) -> list[str]:
    """Compile the program that runs many patterns in one JVM, and return its command."""
    subprocess.run(
        ["javac", "-J-XX:TieredStopAtLevel=1", "-cp", jar, "-d", folder, PEER], check=True
    )
    return ["java", "-cp", f"{jar}{os.pathsep}{folder}", PEER.stem]


def peer_matches(peer: list[str], mode: str, patterns: list[str], path: Path, cache: Path) -> Any:
    """Return the peer's line for each pattern. It is asked only for those that `cache` lacks."""
    saved = cache / hashlib.sha256(mode.encode() + path.read_bytes()).hexdigest()[:16]
    lines = json.loads(saved.read_text("utf-8")) if saved.exists() else {}
    while left := [pattern for pattern in patterns if pattern not in lines]:
        (cache / "patterns").write_text("\n".join(left), "utf-8")
        printed = subprocess.check_output([*peer, mode, cache / "patterns", path], encoding="utf-8")
        lines |= zip(left, printed.split("\n")[:-1], strict=False)
        saved.write_text(json.dumps(lines), "utf-8")
    return [lines[pattern] for pattern in patterns]


def spelt(match: Match, with_names: bool) -> str:
    def place(node: MatchedNode) -> str:
        return f"{node.label}:{node.start}:{node.end}"

    named = (f"{name}={place(node)}" for name, node in sorted(match.nodes.items()))
    return " ".join([str(match.sentence), place(match), *(named if with_names else ())])


def compare(peer: list[str], mode: str, path: Path, cache: Path) -> bool:
    dependencies = None if mode == "tregex" else mode
    same, respelt = (SEMGREX, SEMGREX_RESPELT) if dependencies else (TREGEX, TREGEX_RESPELT)
    with_names = mode != "enhanced"
    unwanted = r"(:\d+) peer=\S+" if with_names else r"(:\d+)(?: \w+=\S+)+"
    if mode == "enhanced":
        same = [text for text in same if not _CHAIN_WITH_CONDITION.search(text)]
    patterns = dict(zip(same, same, strict=True)) | respelt
    lines = peer_matches(peer, mode, list(patterns.values()), path, cache)
    batches, tally = list(batches_of(path, Needs(dependencies))), Counter[str]()
    for text, line in zip(patterns, lines, strict=True):
        theirs = Counter(filter(None, re.sub(unwanted, r"\1", line).split("\t")))
        failed = {int(match.split()[0]) for match in theirs if match.endswith(" FAILED")}
        theirs -= Counter(f"{sentence} FAILED" for sentence in failed)
        found = matches_in(batches, [Pattern(text, dependencies=dependencies)], 1)
        ours = Counter(
            spelt(m, with_names) for some in found for m in some if m.sentence not in failed
        )
        agreement = "equal when respelt" if text in respelt else "equal"
        tally.update({agreement if ours == theirs else "different": 1, "matches": theirs.total()})
        tally.update({"without a match": not theirs, "with sentences left out": bool(failed)})
        if ours != theirs:
            print(f"  {text}: {ours.total()} against {theirs.total()}")
            print(f"    only ours {list(ours - theirs)[:4]}; only theirs {list(theirs - ours)[:4]}")
    print(f"{path}, {mode}, {len(patterns)} patterns:", dict(tally))
    return not tally["different"]


def without_empty_nodes(path: Path, folder: Path) -> Path:
    """Write the sentences that have none, as one document."""
    blocks = re.sub(r"(?m)^#.*\n", "", path.read_text("utf-8")).strip().split("\n\n")
    kept = folder / path.name
    kept.write_text(
        "".join(b + "\n\n" for b in blocks if not re.search(r"(?m)^\d+\.\d", b)), "utf-8"
    )
    return kept


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jar")
    parser.add_argument("--trees", nargs="*", type=Path, default=[])
    parser.add_argument("--conllu", nargs="*", type=Path, default=[])
    parser.add_argument("--cache", type=Path, help="a folder that keeps the peer's output")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        runs = [("tregex", path) for path in arguments.trees]
        for path in arguments.conllu:
            kept = without_empty_nodes(path, Path(scratch))
            runs += [(mode, kept) for mode in ("ud", "enhanced")]
        peer = peer_command(arguments.jar, Path(scratch))
        agreed = [compare(peer, *run, arguments.cache or Path(scratch)) for run in runs]
    raise SystemExit(not all(agreed))


if __name__ == "__main__":
    main()
