"""What the English models' lemmatiser knows beyond its treebanks: WordNet, endings and clitics."""

import re
from collections.abc import Iterator
from pathlib import Path

from factored_astar.ud.lemmas import TRUSTED
from factored_astar.ud.lexicon import LemmaLexicon

WORDNET = Path("/usr/share/wordnet")
PARTS = {"NOUN": "noun", "VERB": "verb", "ADJ": "adj", "ADV": "adv"}

PLURAL, THIRD_PERSON, GERUND = "NOUN NNS", "VERB VBZ", "VERB VBG"
PASTS = ("VERB VBD", "VERB VBN")
CONSONANTS = "bdfgklmnprstvz"


def regular(suffix: str) -> dict[str, str]:
    """The ways to take off `ed`, `ing`, `er` or `est`."""
    endings = {f"{c}{c}{suffix}": f"{c}{c} {c}" for c in CONSONANTS}
    endings |= {suffix: "e ", f"ck{suffix}": "ck c", f"ng{suffix}": "ng nge"}
    return endings | ({f"y{suffix}": "y ie ye"} if suffix[0] == "i" else {f"i{suffix}": "y ie"})


def ending_in_e(suffix: str) -> dict[str, str]:
    """Stems that are no verbs without their `e`, such as `organis`."""
    stems = ("is", "iz", "ys", "yz", "v", "u", "c", "dg", "bl", "dl", "gl", "kl", "pl", "tl", "zl")
    return {stem + suffix: f"{stem}e! {stem}" for stem in stems}


SIBILANTS = {
    **{"s": "", "es": "e ", "ies": "y ie", "zzes": "zz z"},
    **{"sses": "ss! s", "shes": "sh!", "ches": "che ch!", "xes": "x! xe"},
}
OTHER_PLURALS = {
    **{"ae": "a!", "i": "us o e", "uli": "ulus!", "cocci": "coccus!", "bacilli": "bacillus!"},
    **{"a": "um on", "bacteria": "bacterium!", "zoa": "zoon!", "hedra": "hedron!"},
    **{"mata": "ma!", "mina": "men", "ora": "us ur", "era": "us er", "im": "", "eaux": "eau!"},
    **{
        "ses": "se s sis",
        "xes": "x! xe xis",
        "yses": "ysis!",
        "iases": "iasis!",
        "oses": "ose osis",
    },
    **{"theses": "thesis!", "geneses": "genesis!", "ides": "ide is", "itides": "itis!"},
    **{"ices": "ice ex ix", "trices": "trix!", "nges": "nge nx", "ves": "ve f fe"},
    **{"men": "man!", "people": "person!", "sful": "ful", "'s": "!"},
}
# [tag][a word's ending] those that its lemma may have, the likeliest first.
ENDINGS = {
    PLURAL: SIBILANTS | OTHER_PLURALS,
    "PROPN NNPS": SIBILANTS | {"s": "!", "es": "e ", "ies": "y"},
    THIRD_PERSON: SIBILANTS,
    GERUND: regular("ing") | ending_in_e("ing") | regular("in") | regular("in'"),
    **dict.fromkeys(PASTS, regular("ed") | ending_in_e("ed") | {"pt": "p", "xt": "x"}),
    "ADJ JJR": regular("er"),
    "ADJ JJS": regular("est"),
}
# A verb that no list has is inflected as it is without one of these.
PREFIXES = "back co counter cross down fore in inter mis out over pre re side un under up"
# Forms that WordNet lacks, or may list with another lemma.
MORE_EXCEPTIONS = {
    "noun": {"dice": "die", "pence": "penny", "passersby": "passerby"},
    "verb": {
        **{"shorn": "shear", "stricken": "strike", "blent": "blend", "snuck": "sneak"},
        **{"babysat": "babysit", "smitten": "smite", "laden": "lade", "bereft": "bereave"},
    },
}

# [word][context], as `contexts_of` gives them. The treebanks have too few of these to settle them.
IS_OR_HAS = {
    **dict.fromkeys(("been", "got", "gotten", "had", "aux VBN", "aux VBD"), "have"),
    **dict.fromkeys(("being", "aux VBG", "aux:pass VBN"), "be"),
}
HAD_OR_WOULD = {
    **dict.fromkeys(("been", "aux VBN", "aux VBD"), "have"),
    **dict.fromkeys(("be", "have", "aux VB"), "would"),
}
AUXILIARIES = {"'s": IS_OR_HAS, "s": IS_OR_HAS, "'d": HAD_OR_WOULD, "d": HAD_OR_WOULD}

MONTHS = "January February March April June July August September October November December"
DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
ABBREVIATIONS = {
    "PROPN NNP": {name[:3] + dot: name for name in f"{MONTHS} {DAYS}".split() for dot in ("", ".")},
    "PRON PRP": {"u": "you", "ya": "you"},
    "PRON PRP$": {"ur": "your"},
    "AUX VBP": {"r": "be"},
    "CCONJ CC": {"n": "and"},
    "INTJ UH": {"pls": "please", "plz": "please"},
    "ADP IN": {"w": "with", "w/": "with", "w/o": "without", "thru": "through"},
    "SCONJ IN": dict.fromkeys(("b/c", "bc", "cos", "coz", "cuz"), "because") | {"tho": "though"},
}
for ambiguous in ("Jan", "Sun", "Mar"):  # names in their own right
    del ABBREVIATIONS["PROPN NNP"][ambiguous]


def add_english(lexicon: LemmaLexicon, wordnet: Path) -> None:
    """The treebanks' own entries prevail, but for the auxiliaries."""
    lemmas = {upos: set(headwords(wordnet, part)) for upos, part in PARTS.items()}
    lexicon.lemmas = {upos: " ".join(sorted(own)) for upos, own in lemmas.items()}
    lexicon.prefixes = {"VERB": PREFIXES}
    lexicon.endings = {tag: dict(endings) for tag, endings in ENDINGS.items()}
    for upos, part in PARTS.items():
        for form, lemma in exceptions(wordnet, part, lemmas[upos]):
            for tag in tags_of_form(upos, form):
                lexicon.words[tag].setdefault(form, lemma)
                if is_strong(form, lemma) and tag in (PLURAL, *PASTS):  # `outswam`, `dormice`
                    lexicon.endings[tag].setdefault(form, lemma + TRUSTED * (len(form) > 3))
    for tag, words in ABBREVIATIONS.items():
        lexicon.abbreviations[tag] = words | lexicon.abbreviations.get(tag, {})
    for word, contexts in AUXILIARIES.items():
        lexicon.auxiliaries[word] = dict(contexts)
    # `dont` and `Im` are cut as `don't` and `I'm` are.
    for words in lexicon.words.values():
        for word, lemma in list(words.items()):
            if word in ("n't", "'s", "'m", "'re", "'ve", "'ll", "'d"):
                words.setdefault(word.replace("'", ""), lemma)


def headwords(wordnet: Path, part: str) -> Iterator[str]:
    """WordNet's single words. Of those with a capital, only adjectives, such as `Italian`."""
    for line in (wordnet / f"data.{part}").read_text("utf-8").splitlines():
        if not line.startswith(" "):
            fields = line.split(" ")
            for entry in fields[4 : 4 + 2 * int(fields[3], 16) : 2]:
                word = entry.partition("(")[0]
                if re.fullmatch("[A-Za-z][a-z-]+" if part == "adj" else "[a-z][a-z-]+", word):
                    yield word


def exceptions(wordnet: Path, part: str, known: set[str]) -> Iterator[tuple[str, str]]:
    """Each irregular form with its first lemma, or the first that is a headword."""
    yield from MORE_EXCEPTIONS.get(part, {}).items()
    for line in (wordnet / f"{part}.exc").read_text("utf-8").splitlines():
        form, *lemmas = line.split()
        if "_" not in line:
            yield form, min(lemmas, key=lambda lemma: lemma not in known)


def tags_of_form(upos: str, form: str) -> tuple[str, ...]:
    if upos == "NOUN":
        return (PLURAL,)
    if upos == "VERB":
        return (GERUND,) if form.endswith("ing") else (THIRD_PERSON,) if form[-1] == "s" else PASTS
    degree = "S" if form.endswith("st") else "R"
    return (f"ADJ JJ{degree}" if upos == "ADJ" else f"ADV RB{degree}",)


def is_strong(form: str, lemma: str) -> bool:
    """Whether it is a short form that no regular ending explains, as may end a compound."""
    return 3 <= len(form) <= 8 and form != lemma and not re.search("(..ed|s|a|ae|i)$", form)
