"""Toy UD treebanks, and the tokenisers that they teach."""

import re
from functools import cache

from factored_astar.text.conllu import read_conllu
from factored_astar.text.tokeniser import Tokeniser


def blocks(sentences):
    """In a sentence, `|` parts tokens that touch, `~` is a space in a token, and `du=de+le` is a
    multiword token; with `=!`, a misspelt one.
    """
    lines = []
    for number, sentence in enumerate(sentences):
        rows, text, count = [], "", 0
        for token, gap in re.findall(r"([^ |]+)([ |]?)", sentence):
            form, _, parts = token.replace("~", " ").partition("=")
            feats = "Typo=Yes" if parts.startswith("!") else "_"
            words = parts.lstrip("!").split("+") if parts else [form]
            misc = "SpaceAfter=No" if gap == "|" else "_"
            if parts:
                rows.append([f"{count + 1}-{count + len(words)}", form, *"_______", misc])
            for word in words:
                count += 1
                rows.append([str(count), word, *"___", feats, *"___", "_" if parts else misc])
            text += form + " " * (gap == " ")
        lines += [f"# sent_id = {number}", f"# text = {text}", *map("\t".join, rows), ""]
    return list(read_conllu(lines))


def learn(sentences, others=()):
    return Tokeniser.learn_from_conllu(blocks(sentences), [each.split() for each in others])


NOUNS = ["chat", "pont", "port", "lait", "mur", "parc", "bois", "jardin", "train", "roi", "lac"]
VERBS = ["dar", "ver", "tomar", "comer", "beber", "mirar", "llevar", "pagar"]
MIXED = [
    sentence
    for index, noun in enumerate(NOUNS)
    for sentence in (
        f"Il parle du=de+le {noun}|.",
        f"Il va au=à+le {noun}|, l'|ami aussi|.",
        f"Le {noun} vaut {index + 1}0~000 francs|.",
        f"Vient|-il voir le {noun} ?",
        f"Voir env. {index + 2} {noun}|.",
        f"Il voit des {noun}s|.",
        f"Il parle des=de+les {noun}s|.",
        f"Bonjour {noun}",
        f"We don't=do+n't like the {noun}'s={noun}+'s look|.",
        "他|喜欢|北京|。|",
        "北京|很|大|。",
    )
] + [f"Quiero {verb}lo={verb}+lo solo|." for verb in VERBS]


@cache
def mixed():
    """It has the habits of several languages."""
    return learn(MIXED)
