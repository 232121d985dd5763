"""The warning for text in another language than the model's."""

from collections import Counter

import pytest

from factored_astar import Parser
from factored_astar.errors import InputWarning
from factored_astar.text.language import Language

GERMAN = """Am Morgen fuhr der Zug nicht, weil es in der Nacht stark geschneit hatte. Wir warteten
lange auf dem kalten Bahnsteig und tranken heißen Tee. Niemand wusste, wann die Strecke wieder frei
sein würde, also gingen wir schließlich zu Fuß in die Stadt zurück. Dort fanden wir ein kleines
Gasthaus, das noch zwei Zimmer hatte, und blieben bis zum nächsten Tag, ohne uns zu ärgern.
"""
CHINESE = "早上火车没有开，因为夜里下了很大的雪。我们在寒冷的站台上等了很久。\n" * 3
ENGLISH = {
    "tweets": """omg lol dat party wuz sooo lit @kay #tbt ppl r cray, gonna b late tmrw cuz my bro
        aint got no whip smh idk wat 2 do lmao plz txt me back asap thx bae, luv ya gurl!! btw this
        new song is fire ngl, cant stop playin it and my mom is like wtf turn that off haha""",
    "biomedical": """Phosphorylated cofilin colocalized with filamentous actin in lamellipodia of
        murine keratinocytes, whereas immunoblotting revealed ubiquitinated isoforms in cytosolic
        lysates. Homozygous embryos exhibited exencephaly, polydactyly and hypoplastic mandibles,
        and heterozygotes were viable but showed reduced osteoblast proliferation after birth.""",
    "code": """Run sudo apt install nginx and then edit nginx.conf with vim. def foo(bar, baz):
        return len(bar) if isinstance(baz, str) else dict(kwargs). Use git rebase, npm init, grep,
        awk, sed, chmod or xargs when the build fails, and call malloc, printf or memcpy with care.
        for idx, val in enumerate(args): print(idx, val)""",
    "short": "Wir gehen nach Hause, weil es regnet.",
}


@pytest.fixture(scope="module")
def parser():
    return Parser.load()


@pytest.mark.parametrize("text", [GERMAN, GERMAN * 30, CHINESE], ids=["page", "book", "chinese"])
def test_another_language_gets_one_warning(parser, text):
    with pytest.warns(InputWarning, match="model's language") as caught:
        assert list(parser.split(text))
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ENGLISH)
def test_unusual_english_and_short_input_get_none(parser, kind):
    assert list(parser.split(ENGLISH[kind]))


@pytest.mark.parametrize("mode", ["text", "lines", "tokens"])
def test_the_command_names_the_file_and_still_parses(run, tmp_path, mode):
    (tmp_path / "german.txt").write_text(GERMAN, "utf-8")
    result = run("parse", tmp_path / "german.txt", "--input", mode)
    assert result.exit_code == 0
    assert result.stderr.count("german.txt: this does not look like the model's language") == 1
    assert "Gasthaus" in result.stdout


def test_the_expected_coverage_leaves_out_words_seen_once():
    counts = Counter(
        {"common": 6000}
        | {"w" + chr(0x430 + n // 50) + chr(0x430 + n % 50): 1 for n in range(2000)}
    )
    assert Language.learn(frozenset(counts), counts).coverage == 0.75
    assert Language.learn(frozenset(["common"]), counts).coverage == 0
