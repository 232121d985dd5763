"""Give an English model its lemmatiser and its constraints, and take e-mail addresses out of it.

No weight changes, and the encoder is not run. It needs WordNet 3.0, as in Debian's `wordnet-base`.
"""

import argparse
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from english_lexicon import WORDNET, add_english

from factored_astar.encoder.vocabulary import Vocabulary
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.ud.edits import Orthography
from factored_astar.ud.guidelines import Guidelines
from factored_astar.ud.labels import Labels
from factored_astar.ud.lemmas import Lemmatiser
from factored_astar.ud.lexicon import LemmaLexicon
from factored_astar.ud.treebank import BLANK, DependencyTree, read_dependency_trees

TREEBANKS = ("benchmark/ud/english-ewt/train.conllu", "data/gum-ud/train.conllu")
# The treebanks have hardly any of these, so the encoder reads each as a fraction that they do have.
FRACTIONS = dict.fromkeys("¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞", "1/2")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds data/ and benchmark/")
    options.add_argument("model", type=Path)
    options.add_argument("output", type=Path)
    options.add_argument("--wordnet", type=Path, default=WORDNET, help="holds verb.exc")
    given = options.parse_args()
    refit(ParserModel.read(given.model), given.data, given.wordnet).save(given.output)


def refit(model: ParserModel, data: Path, wordnet: Path = WORDNET) -> ParserModel:
    """A model that shares its weights with `model`. Refitting it again changes nothing."""
    neural = model.neural
    assert neural and neural.ud
    ewt, gum = (list(read_dependency_trees([data / name])) for name in TREEBANKS)
    trees = ewt + gum
    is_personal = address_finder(trees)

    orthography = Orthography.learn(p for t in trees for p in zip(t.words, t.lemmas, strict=True))
    lexicon = LemmaLexicon.learn(trees, orthography)
    lexicon.update(LemmaLexicon.learn(ewt, orthography))  # where their conventions differ
    add_english(lexicon, wordnet)
    lexicon = LemmaLexicon(**without(vars(lexicon), is_personal))
    # An edit that is never applied, such as a typo's, keeps its place but not its name.
    productive = {name for names in lexicon.edits.values() for name in names}
    edits = [name if name in productive else BLANK for name in neural.ud.labels.classes["lemmas"]]
    classes = neural.ud.labels.classes | {"lemmas": edits}
    lemmatiser = Lemmatiser(edits, lexicon, orthography)
    ud = replace(neural.ud, labels=Labels(classes, lemmatiser, Guidelines.learn(classes, trees)))

    old = neural.network.encoder.vocabulary
    descriptions = ["" if is_personal(own) else own for own in old.descriptions]
    vocabulary = Vocabulary(descriptions, old.grams, FRACTIONS)
    network = replace(
        neural.network, encoder=replace(neural.network.encoder, vocabulary=vocabulary)
    )
    neural = replace(neural, network=network, scorers=neural.scorers | {ud.name: ud})
    projections = model.projections and NeuralProjections.of(neural)
    if projections and model.projections:
        projections.dependency_weight = model.projections.dependency_weight
    return replace(
        model,
        projections=projections,
        neural=neural,
        tokeniser=Tokeniser.from_json(without(model.tokeniser.to_json(), is_personal)),
    )


def address_finder(trees: list[DependencyTree]) -> Callable[[str], bool]:
    """A test of whether a word, or a feature made of words, shows any of an e-mail address.

    It does if it has `@` and letters, other than the `A` and `a` of a shape and the first, which
    names a feature's template. It does too if it has a name such as `ann.lee` from an address.
    """
    names = {
        name.lower() for name in mailbox_names(trees) if re.search(r"\w[._]\w|[a-z][A-Z]", name)
    }
    named = re.compile("|".join(map(re.escape, sorted(names))))
    return lambda text: bool(
        ("@" in text and re.search("[b-zB-Z]", text[1:])) or named.search(text.lower())
    )


def mailbox_names(trees: list[DependencyTree]) -> Iterator[str]:
    for tree in trees:
        for word in tree.words + tree.lemmas:
            yield from re.findall(r"([\w.-]{6,})@", word)


def without(saved: Any, is_unwanted: Callable[[str], bool]) -> Any:
    """JSON without the unwanted keys and items."""
    if isinstance(saved, dict):
        return {
            key: without(own, is_unwanted) for key, own in saved.items() if not is_unwanted(key)
        }
    if isinstance(saved, list):
        kept = (own for own in saved if not (isinstance(own, str) and is_unwanted(own)))
        return [without(own, is_unwanted) for own in kept]
    return saved


if __name__ == "__main__":
    main()
