import pytest

from factored_astar import InputError, InputWarning, LimitError
from factored_astar.lcfrs import evaluate, read_trees, to_export
from factored_astar.lcfrs.formats.discbracket import read_discbracket

TREE = "(ROOT (S (VP (N 0=Bücher) (V 3=gelesen)) (V 1=hat) (N 2=er)) ($. 4=.))"

ALPINO = """<?xml version="1.0" encoding="UTF-8"?>
<alpino_ds><node cat="top" rel="top">
  <node begin="4" end="5" pos="$." rel="--" word="."/>
  <node cat="S" rel="--">
    <node begin="2" pos="N" rel="su" index="1" word="er"/>
    <node begin="1" pos="V" rel="hd" word="hat"/>
    <node cat="VP" rel="vc">
      <node begin="2" rel="su" index="1"/>
      <node begin="0" pt="N" rel="obj1" word="B&#252;cher"/>
      <node begin="3" pos="V" rel="hd" word="gelesen"/>
</node></node></node><sentence>Bücher hat er gelesen .</sentence></alpino_ds>
"""
TIGER = """<corpus><head><annotation><edgelabel><value name="HD"/></edgelabel></annotation></head>
<body><s id="s1"><graph root="v"><terminals>
  <t id="1" word="Bücher" pos="N"/><t id="2" word="hat" pos="V"/>
  <t id="3" word="er" pos="N"><secedge label="SB" idref="500"/></t>
  <t id="4" word="gelesen" pos="V"/><t id="5" word="." pos="$."/></terminals><nonterminals>
  <nt id="501" cat="S"><edge label="OC" idref="500"/><edge label="HD" idref="2"/>
    <edge label="SB" idref="3"/></nt>
  <nt id="500" cat="VP"><edge label="OA" idref="1"/><edge label="HD" idref="4"/></nt>
  <nt id="v" cat="VROOT"><edge label="--" idref="501"/></nt>
</nonterminals></graph></s></body></corpus>
"""
EXPORT = """%% a comment
#FORMAT 3
#BOT ORIGIN
0 made up
#EOT ORIGIN
#BOS 1 0 0 0 %% another
Bücher   N  --  OA  500
hat      V  --  HD  501  %% and another
er       N  --  SB  501  SB 500
gelesen  V  --  HD  500
.        $. --  --  0
#500     VP --  OC  501
#501     S  --  --  0
#EOS 1
"""
NUMBERED = "(TOP (S (VP (N 0) (V 3)) (V 1) (N 2)) ($. 4))\tBücher hat er gelesen .\n"


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "trees"
    path.write_text(text, encoding=encoding)
    return list(read_trees(path))


def tree(text):
    return next(read_discbracket([text], "test"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [TREE, ALPINO, "\n " + ALPINO, TIGER, EXPORT, NUMBERED])
def test_every_format_gives_the_same_tree(tmp_path, text, encoding):
    (found,) = read(tmp_path, text, encoding)
    assert str(found) == TREE
    assert found.phrases()[0] == ("VP", (0, 3))
    assert found.functions[1].lower() == ("--" if text in (TREE, NUMBERED) else "hd")


def rows(*lines, heading=""):
    return "\n".join([heading, "#BOS 1", *lines, "#EOS 1"]).replace("|", "\t")


WORD, PHRASE = "Go|V|--|HD|501", "#501|S|--|--|0"


@pytest.mark.parametrize(
    "text",
    [
        rows(WORD, "#500|NP|--|OA|501", PHRASE),
        rows(WORD, "#502|NP|--|OA|501", PHRASE, "#500|NP|--|OA|0"),
        rows("*|-NONE-|--|--|500", WORD, "#500|NP|--|SB|501", PHRASE),
        rows("Go|go|V|--|HD|501|went", "#501|--|S|--|--|0", heading="#FORMAT 4"),
        rows("Go V -- HD 501 7", PHRASE, heading="#FORMAT 3"),
        rows("Go |||V|--||HD|501 %% a remark", "%% not|V|--|HD|501", PHRASE),
        rows("Go   V|--|HD 501", PHRASE),
        """<graph><t id="1" word="*" pos="-NONE-"/><t id="2" word="Go" pos="V"/>
        <nt id="3" cat="NP"><edge idref="1"/></nt>
        <nt id="4" cat="S"><edge idref="3"/><edge idref="2"/></nt></graph>""",
        """<node cat="S"><node begin="0" word="*" pos="-NONE-"/>
        <node begin="1" word="Go" pos="V"/></node>""",
        "(VROOT(S(V 1)))\tGo",
        "(VROOT\xa0(S\xa0(V\xa01)))\tGo",
    ],
)
def test_no_word_is_invented(tmp_path, text):
    assert list(map(str, read(tmp_path, text))) == ["(ROOT (S (V 0=Go)))"]


@pytest.mark.parametrize("word", ["New York", "10\xa0000", "#501", "#2020"])
def test_a_word_between_tabs_is_whole(tmp_path, word):
    (found,) = read(tmp_path, rows(WORD, f"{word}|N|--|OA|501", PHRASE))
    assert (found.tokens, found.tags) == (("Go", word), ("V", "N"))


@pytest.mark.parametrize(
    "link", ['<subcorpus external="file:b.xml"/>', '<xi:include href="b.xml"/>']
)
def test_sentences_in_another_file_get_a_warning(tmp_path, link):
    with pytest.warns(InputWarning, match=r"trees:10: the sentences in b\.xml are not read"):
        assert len(read(tmp_path, TIGER.replace("</body>", f"{link}</body>"))) == 1


def test_a_long_comment_in_xml_loses_no_sentence(tmp_path):
    sentence = TIGER[TIGER.index("<s ") : TIGER.index("</body>")]
    text = "<corpus>" + ("<!--" + "remark\n" * 500 + "-->" + sentence) * 3 + "</corpus>"
    assert list(map(str, read(tmp_path, text))) == [TREE] * 3


def test_plain_penn_trees_and_folders(tmp_path):
    (tmp_path / "a.mrg").write_text("( (S (NP (-NONE- *))\n (VP (VB Go))))")
    (tmp_path / "b.xml").write_text(ALPINO, encoding="utf-8")
    assert list(map(str, read_trees(tmp_path))) == ["(ROOT (S (VP (VB 0=Go))))", TREE]


def test_deep_and_oversized_trees(tmp_path):
    (deep,) = read(tmp_path, "(X " * 1500 + "(N 0=a)" + ")" * 1500)
    assert str(deep).count("(X") == to_export(deep).count("\tX") == 1500
    with pytest.raises(LimitError, match=r":1: .*10,000 tokens"):
        read(tmp_path, "(X " + "(N a)" * 10_001 + ")")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no trees"),
        ("\nplain text", ":2: not Alpino"),
        (f"{TREE}\n{TREE[:-1]}\n{TREE}", ":2: .*closing bracket"),
        (f"{TREE}\n{TREE.replace('3=', '2=')}", ":2: two words have the same position"),
        (TREE.replace("3=", ""), ":1: the leaf 'gelesen' has no position"),
        (NUMBERED.replace(" er", ""), ":1: the leaves do not number"),
        (EXPORT.replace("#EOS 1", ""), ":6: .*#EOS"),
        (EXPORT + "stray", ":15: 'stray' is outside"),
        (EXPORT.replace("HD  500", "HD  509"), ":10: there is no phrase #509"),
        (EXPORT.replace("S  --  --  0", "S  --  --  500"), ":6: .*own ancestor"),
        (EXPORT.replace("$. --  --", ""), ":11: expected word"),
        (rows("New York N -- SB 0", heading="#FORMAT 3"), ":3: .*a word with a space needs tabs"),
        (rows("Go V -- HD 0", "New York N -- SB 0"), ":4: .*a word with a space needs tabs"),
        (rows(WORD, "#500|S|--|--|0", "#502|X|--|--|500", PHRASE, "#502|X|--|--|0"), ":5: .*twice"),
        ('<!DOCTYPE a SYSTEM "a.dtd">\n<node word="B&uuml;cher"/>', ":2: entities from a DTD"),
        (ALPINO.replace("</node></node></node>", ""), ":11: damaged XML"),
        (ALPINO.replace('begin="1"', 'begin="x"'), ":6: begin='x'"),
        (ALPINO.replace('pt="N"', ""), ":9: <node> has no pos"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', ":1: entity"),
        (TIGER.replace('idref="4"', 'idref="9"'), ":8: there is no node '9'"),
        (TIGER.replace('idref="4"', 'idref="3"'), ":8: .*two parents"),
        (TIGER.replace('t id="2"', 't id="1"'), ":3: .*used twice"),
    ],
)
def test_damage_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_scores():
    gold = tree("(ROOT (S (VP (N 0=a) (V 4=e)) (NP (D 1=b) (N 3=d))) ($, 2=,))")
    moved = tree("(ROOT (S (VP (N 0=a) (V 4=e)) (NP (D 1=b) ($, 2=,) (N 3=d))))")
    wrong = tree("(ROOT (S (VP (N 0=a) (N 3=d) (V 4=e)) (X 1=b)) ($, 2=,))")
    scores = evaluate([gold, gold], [moved, wrong])
    assert (scores["precision"], scores["exact_match"], scores["tagging"]) == (80, 50, 87.5)
    assert scores["recall"] == pytest.approx(400 / 6)
    # The gap in the NP holds only a comma, so just the VP is discontinuous.
    assert scores["discontinuous"] == {
        "matched": 1,
        "gold": 2,
        "parsed": 2,
        "precision": 50,
        "recall": 50,
        "f1": 50,
    }
    with pytest.raises(InputError, match="parses end early"):
        evaluate([gold], [])
    with pytest.raises(InputError, match="sentence 1: word 1"):
        evaluate([gold], [tree(TREE)])
