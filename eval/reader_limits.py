"""Give each reader a gzipped file that is past one of its limits, and measure the refusal.

python eval/reader_limits.py [NAME...]

A case is an opening, and then a piece that is repeated. Time and peak memory are those of the
whole command. This needs a POSIX system.
"""

import gzip
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
MEGABYTES = 1_500  # of each file, unpacked
GIVE_UP = 20  # CPU seconds

TREES = "eval {0} --parsed {0}"
CROSSING = "lcfrs eval {0} --parsed {0}"
SCORED = "eval examples/gold.mrg --parsed examples/parsed.mrg"
FOREST = "forest info {0}"
CHOSEN = "forest info -g grammars/telescope.fcfg {0}"
LATTICE = "lcfrs parse -g grammars/lcfrs/copy.lcfrs --input lattice {0}"
LONG = "a" * 10_000

CASES = {
    "brackets/nodes": (TREES, "(S\n", " (A a)\n"),
    "brackets/depth": (TREES, "(S\n", " (A" * 1_000 + "\n"),
    "brackets/lines": (TREES, "(S\n", "\n"),
    "brackets/words": (TREES, "(S\n", " ab" * 1_000 + "\n"),
    "brackets/line": (TREES, "(S", " (A a)"),
    "conllu/lines": (TREES, "", "1\ta" + "\t_" * 8 + "\n"),
    "conllu/characters": (TREES, "", f"1\t{LONG * 10}" + "\t_" * 8 + "\n"),
    "discbracket/nodes": (CROSSING, "(S\n", " (A 0=a)\n"),
    "export/nodes": (CROSSING, "#BOS 1\n", "a A -- -- 0\n"),
    "export/lines": (CROSSING, "#BOS 1\n", "%% a remark\n"),
    "tiger/nodes": (CROSSING, "<graph>\n", '<t id="1" word="a" pos="A"/>\n'),
    "alpino/depth": (CROSSING, "<alpino_ds>\n", "<node>\n"),
    "xml/characters": (CROSSING, "<graph a='\n", LONG + "\n"),
    "evalb-parameters": (SCORED + " --evalb {0}", "DEBUG 0\n", "\n"),
    "discodop-parameters": (CROSSING.format("examples/gold.mrg") + " --prm {0}", "DEBUG 0\n", "\n"),
    "head-rules": (SCORED + " --head-rules {0}", "* left\n", "\n"),
    "nltk-grammar": ("forest count {0} --text a", "S -> 'a'\n", "\n"),
    "lcfrs-grammar": ("lcfrs parse -g {0} --text a", 'S("a")\n', "\n"),
    "lattice/lines": (LATTICE, "", "0 1 a\n"),
    "lattice/characters": (LATTICE, "", f"0 1 {LONG}\n"),
    "chosen-tree/nodes": (CHOSEN, "(S\n", " (A a)\n"),
    "sentence/line": (CHOSEN, "", "Kim "),
    "forest/comments": (FOREST, "", "\n"),
    "json-lines/line": (FOREST, '{"candidates": [', "{}, "),
    "xle/lines": (FOREST, "fstructure(\n", "a,\n"),
    "xle/characters": (FOREST, "fstructure(\n", "cf(1,eq(attr(var(0),'NUM'),'sg')),\n"),
    "profile/relations": ("forest info {0.parent}", "item:\n", "\n"),
    "loglinear-model": ("loglinear select -m {0} examples/parses.jsonl", "{\n", "\n"),
    "loglinear-model/wide": ("describe {0}", "{\n", LONG + "\N{GRINNING FACE}\n"),
}


def measure(command, opening, piece, path):
    member = gzip.compress((piece * (1_000_000 // len(piece))).encode())
    path.write_bytes(gzip.compress(opening.encode()) + member * MEGABYTES)
    with subprocess.Popen(
        [sys.executable, "-m", "factored_astar", *(word.format(path) for word in command.split())],
        cwd=ROOT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (GIVE_UP, GIVE_UP)),
    ) as process:
        message = process.stderr.read().strip().replace(str(path), "FILE")
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return usage.ru_utime + usage.ru_stime, megabytes, message or "NOT REFUSED"


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, case in CASES.items():
            if name.startswith(tuple(sys.argv[1:]) or ""):
                # The name makes its folder a DELPH-IN profile, and no other reader heeds it.
                seconds, megabytes, message = measure(*case, Path(folder, "relations"))
                print(f"{name:21} {seconds:4.1f} s {megabytes:5.0f} MB  {message}", flush=True)


if __name__ == "__main__":
    main()
