"""The outputs of foma, HFST, lttoolbox and IRSTLM, for machines that they compiled."""

import itertools
import math
import random
import re
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest

from factored_astar import InputError
from factored_astar.transducer import Composition, Transducer
from tests.transducer.twins import ranking

pytestmark = pytest.mark.slow

APERTIUM = Path("/usr/share/apertium/apertium-eng-spa")
STEMS = ["".join(parts) for parts in itertools.product("bkmt", "aeioé", ["t", "sh", "y", "ne"])]
# Every kind of flag that both tools have, tags, a space, and rules that copy other symbols.
MORPHOLOGY = f"""
define Stem {" | ".join(f"{{{stem}}}" for stem in STEMS)} | {{ice}} " " {{age}} ;
define Prefix "@P.NEG.ON@" {{un}} | "@N.CLASS.NOUN@" {{re}} | "@U.CLASS.NOUN@" {{ex}} | 0 ;
define Noun "@U.CLASS.NOUN@" "@D.NEG@" "+N":0 ["+Sg":0 | "+Pl":["^" s]] ;
define Verb "@U.CLASS.VERB@" "+V":0 ["+Past":["^" e d] | "+3":["^" s] | "@R.NEG.ON@" "+Able":["^" a b]] ;
define Again "@R.CLASS@" "@D.CLASS.VERB@" "@C.CLASS@" "+Cmp":"-" ;
define Word Prefix Stem [Noun | Verb] ;
define Spelling [[..] -> e || s h "^" _ s] .o. [y -> i e || _ "^" s] .o. [e -> 0 || _ "^" e] .o. ["^" -> 0] ;
regex [Word (Again Word)] .o. Spelling ;
"""  # noqa: E501
RULES = """regex [a -> b || _ c] .o. [{sh} (->) "š" || ? _ ] .o. [" " -> "_" || x _ ] ;"""


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"{missing} not installed")


def call(*command, stdin=""):
    words = list(map(str, command))
    return subprocess.run(
        words, input=stdin, capture_output=True, check=True, encoding="utf-8"
    ).stdout


def ours(path, lines, **options):
    cascade = Composition([Transducer.read(path, **options)])
    results = {line: cascade.search(line, k=1000, characters=True) for line in lines}
    assert all(result.exact for result in results.values())
    return {line: {"".join(o) for o, _ in ranking(result)} for line, result in results.items()}


def looked_up(command, lines):
    found = defaultdict(set)
    for row in filter(None, call(*command, stdin="\n".join(lines) + "\n").split("\n")):
        line, output = row.split("\t")[:2]
        found[line] |= set() if output.endswith("+?") else {output}
    return found


def foma(script, folder):
    """Return the table's path, and the commands that look up from its input and output sides."""
    att, binary = folder / "m.att", folder / "m.foma"
    (folder / "script").write_text(f"{script}\nwrite att {att}\nsave stack {binary}\n", "utf-8")
    call("foma", "-q", "-f", folder / "script")
    with pytest.raises(InputError, match="write att"):
        Transducer.read(binary)
    return att, ["flookup", "-i", binary], ["flookup", binary]


def hfst(script, folder):
    att, down, up = folder / "m.att", folder / "down.hfst", folder / "up.hfst"
    (folder / "script").write_text(f"{script}\nsave stack {down}\n", "utf-8")
    call("hfst-xfst", "-F", folder / "script")
    call("hfst-fst2txt", down, "-o", att)
    call("hfst-invert", down, "-o", up)
    with pytest.raises(InputError, match="hfst-fst2txt"):
        Transducer.read(down)
    return att, ["hfst-lookup", "-q", down], ["hfst-lookup", "-q", up]


each_tool = pytest.mark.parametrize(
    "compiler",
    [
        pytest.param(foma, marks=needs("foma", "flookup")),
        pytest.param(hfst, marks=needs("hfst-xfst", "hfst-lookup")),
    ],
)


@each_tool
def test_a_morphology_with_flags_in_both_directions(compiler, tmp_path):
    att, down, up = compiler(MORPHOLOGY, tmp_path)
    tags = ["+N+Sg", "+N+Pl", "+V+Past", "+V+3", "+V+Able"]
    parts = itertools.product(["", "un", "re", "ex"], [*STEMS, "ice age"], tags)
    analyses, rng = ["".join(one) for one in parts], random.Random(0)
    analyses += ["+Cmp".join(rng.sample(analyses, 2)) for _ in range(2000)]
    generated = ours(att, analyses)
    assert generated == looked_up(down, analyses)
    assert 1000 < sum(map(bool, generated.values())) < len(generated) - 1000

    forms = sorted(set().union(*generated.values()))
    forms += [prefix + form for form in forms[::3] for prefix in ("un", "re")]
    analysed = ours(att, forms, inverse=True)
    assert analysed == looked_up(up, forms)
    assert 1000 < sum(map(bool, analysed.values())) < len(analysed)


@each_tool
def test_rules_that_copy_unknown_symbols(compiler, tmp_path):
    att, down, up = compiler(RULES, tmp_path)
    rng = random.Random(0)
    pieces = ["a", "b", "c", "sh", "š", "x ", "x_", "q", "ж", "7"]
    lines = ["".join(rng.choices(pieces, k=5)) + "z" for _ in range(1200)]
    assert ours(att, lines) == looked_up(down, lines)
    assert ours(att, lines, inverse=True) == looked_up(up, lines)


@each_tool
def test_every_run_of_three_flags(compiler, tmp_path):
    flags = [f"@{o}.F.{v}@" for o in "PNRDU" for v in "AB"] + ["@R.F@", "@D.F@", "@C.F@"]
    flags += ["@P.G.A@", "@N.G.A@"] + ["@E.F.G@"] * (compiler is foma)
    letters = "abcdefghijklmnop"[: len(flags)]
    choices = " | ".join(f'{letter} "{flag}"' for letter, flag in zip(letters, flags, strict=True))
    att, down, _ = compiler(f"regex [{choices}]* ;", tmp_path)
    lines = list(map("".join, itertools.product(letters, repeat=3)))
    assert ours(att, lines) == looked_up(down, lines)


def some_words(table, count):
    """Follow arcs at random through the largest machine that lt-print wrote."""
    arcs, rng, words = defaultdict(list), random.Random(0), set()
    for row in max(table.split("\n--\n"), key=len).splitlines():
        state, *rest = row.split("\t")
        arcs[state].append(rest[:2] if len(rest) > 2 else (None, ""))
    while len(words) < count:
        state, word = "0", ""
        while state:
            state, read = rng.choice(arcs[state])
            word += "" if read in ("ε", "@0@") else read
        words.update([word] if re.fullmatch("[A-Za-z]{2,}", word) else [])
    return sorted(words)


@needs("lt-print", "lt-proc")
@pytest.mark.skipif(not APERTIUM.is_dir(), reason="apertium-eng-spa is not installed")
@pytest.mark.parametrize("flags", [[], ["-H"]], ids=["plain", "hfst"])
def test_apertiums_english_analyser(flags, tmp_path):
    binary, att = APERTIUM / "eng-spa.automorf.bin", tmp_path / "eng.att"
    att.write_text(call("lt-print", *flags, binary), "utf-8")
    words = [*some_words(att.read_text("utf-8"), 1500), "can't", "look after", "12"]
    words += [word[:-1] for word in words[:300]]
    theirs = {}
    for word, line in zip(
        words,
        call("lt-proc", "-c", binary, stdin="\n".join(words) + "\n").splitlines(),
        strict=True,
    ):
        # lt-proc is a tokeniser too, and may find that a word is several.
        if whole := re.fullmatch(rf"\^{word}/([^$]*)\$", line):
            theirs[word] = set() if whole[1].startswith("*") else set(whole[1].split("/"))
    assert ours(att, theirs) == theirs
    assert sum(map(bool, theirs.values())) > 1000


@needs("irstlm")
def test_a_language_model_of_irstlm(tmp_path):
    rng, text, model = random.Random(0), tmp_path / "text", tmp_path / "model.arpa"
    sentences = [rng.choices(STEMS[:12], k=rng.randint(1, 8)) for _ in range(600)]

    def write(part):
        text.write_text("".join(f"<s> {' '.join(words)} </s>\n" for words in part), "utf-8")

    write(sentences[:300])
    call("irstlm", "tlm", f"-tr={text}", "-n=3", "-lm=wb", "-bo=yes", f"-o={model}")
    write(sentences[300:])
    report = call("irstlm", "compile-lm", model, f"--eval={text}", "--debug=1")
    scorer = Composition([Transducer.read(model)])
    total = sum(scorer.search(words).cost for words in sentences[300:]) / math.log(10)
    assert total == pytest.approx(float(re.search(r"logPr=-(\S+)", report)[1]), abs=0.01)
