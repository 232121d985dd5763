import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar.text.spelling import canonical


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("-LRB- a -RRB- -LSB- -RCB- file-LRB-s-RRB-", "( a ) [ } file(s)"),
        (r"1\/2 \*\*", "1/2 **"),
        ("“ Do n’t ” — go …", "`` Do n't '' -- go ..."),
        ("a – b --- c ― d ....", "a -- b -- c -- d ..."),
        ("pages 3 – 5", "pages 3 – 5"),
        ("cafe\u0301 ﬁne hy\u00adphen non\u2011stop", "café fine hyphen non-stop"),
        ("„ Ja “ , « oui »", "`` Ja '' , `` oui ''"),
        ('" Go " and " stop " .', "`` Go '' and `` stop '' ."),
        ('It is over , " she said .', "It is over , '' she said ."),
        ('It is over , " Ann said .', "It is over , '' Ann said ."),
        ('She said , " We left .', "She said , `` We left ."),
        ('We left . "', "We left . ''"),
        ("the so-called ' hot ' dogs ' bowls", "the so-called ` hot ' dogs ' bowls"),
        ("the dogs ' and cats ' bowls", "the dogs ' and cats ' bowls"),
        ("the 5 ' and 3 ' ends", "the 5 ' and 3 ' ends"),
        ("‘ a ’ STOP UNK", "` a ' STOP UNK"),
    ],
)
def test_conventions_meet(written, expected):
    assert canonical(written.split()) == expected.split()


@given(st.lists(st.text(min_size=1) | st.sampled_from("\"'“”„‘’–,.\u00ad")))
def test_one_word_for_each_token(tokens):
    words = canonical(tokens)
    assert len(words) == len(tokens)
    assert all(words)
