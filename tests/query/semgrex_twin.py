"""Semgrex as its Javadoc defines it, with random patterns and graphs."""

from dataclasses import dataclass, field

from tests.query.twins import Part, RandomPatterns, bound, holding, relying_on


@dataclass(eq=False)
class Word:
    index: int
    label: str
    tag: str
    features: dict
    confidence: float  # of its arc
    is_root: bool = False
    arcs: list = field(default_factory=list, repr=False)  # (governor, relation, dependent)
    sentence: list = field(default_factory=list, repr=False)

    def governors(self):
        return [(arc[0], arc) for arc in self.arcs]

    def dependents(self):
        return [(word, arc) for word in self.sentence for arc in word.arcs if arc[0] is self]

    def siblings(self):
        return [(word, arc) for above, _ in self.governors() for word, arc in above.dependents()]


def random_graph(random, enhanced):
    """An enhanced graph may have several governors for a word, and cycles."""
    words = []
    for index in range(1, random.randint(1, 6) + 1):
        features = {"Tense": random.choice(["Past", "Pres"])} if random.random() < 0.6 else {}
        form, tag = random.choice("xy"), random.choice(["NN", "NNS", "VB"])
        words.append(Word(index, form, tag, features, random.randrange(1, 10) / 10, sentence=words))
    order = random.sample(words, len(words))
    order[0].is_root = True
    for place, word in enumerate(order):
        governors = [random.choice(order[:place])] if place else []
        if enhanced and (other := random.choice(words)) not in (word, *governors):
            governors += [other] * (random.random() < 0.4)
        word.arcs += [(own, random.choice(["obj", "obl", "obl:in"]), word) for own in governors]
    return words


def _paths(step, least, most):
    """The ends of the paths of some lengths, each with its last arc."""

    def ends(word):
        found, last = set(), {(word, None)}
        for length in range(1, (most or 2 * len(word.sentence)) + 1):
            last = {end for own, _ in last for end in step(own)}
            found |= last if length >= least else set()
        return found

    return ends


def _where(relation, test):
    return lambda a: [(b, arc) for b, arc in relation(a) if test(b.index - a.index)]


def _any_word(word):
    return [(other, None) for other in word.sentence]


_BY_ARC = {
    "<": Word.governors,
    ">": Word.dependents,
    "<>": lambda word: word.governors() + word.dependents(),
    "<++": _where(Word.governors, lambda distance: distance > 0),
    "<--": _where(Word.governors, lambda distance: distance < 0),
    ">++": _where(Word.dependents, lambda distance: distance > 0),
    ">--": _where(Word.dependents, lambda distance: distance < 0),
}
_BY_CHAIN = {
    "<<": _paths(Word.governors, 1, None),
    ">>": _paths(Word.dependents, 1, None),
    "1,2<<": _paths(Word.governors, 1, 2),
    "2,3>>": _paths(Word.dependents, 2, 3),
}
SEMGREX = {
    **_BY_ARC,
    **_BY_CHAIN,
    "==": _where(_any_word, lambda distance: distance == 0),
    ".": _where(_any_word, lambda distance: distance == 1),
    "-": _where(_any_word, lambda distance: distance == -1),
    "..": _where(_any_word, lambda distance: distance > 0),
    "--": _where(_any_word, lambda distance: distance < 0),
    "$+": _where(Word.siblings, lambda distance: distance == 1),
    "$-": _where(Word.siblings, lambda distance: distance == -1),
    "$++": _where(Word.siblings, lambda distance: distance > 0),
    "$--": _where(Word.siblings, lambda distance: distance < 0),
}
_WORDS = {
    "{}": lambda word: True,
    "{word:x}": lambda word: word.label == "x",
    "{tag:/NN/}": lambda word: word.tag == "NN",
    "{pos:/N.*/;word!:x}": lambda word: word.tag[0] == "N" and word.label != "x",
    "{idx:2}": lambda word: word.index == 2,
    "{morphofeatures:{Tense:Past}}": lambda word: word.features.get("Tense") == "Past",
    "{morphofeatures:{Tense!:Past}}": lambda word: word.features.get("Tense") != "Past",
    "[{tag:VB} | {word:y}]": lambda word: word.tag == "VB" or word.label == "y",
    "[{word:y} & !{tag:VB}]": lambda word: word.tag != "VB" and word.label == "y",
}
_ARC_LABELS = {
    "": lambda label: True,
    "%": lambda label: True,
    "obl": lambda label: label == "obl",
    "/obl.*/": lambda label: label.startswith("obl"),
}


class RandomSemgrex(RandomPatterns):
    def everything(self, word):
        return word.sentence

    def description(self):
        chance = self.random.random()
        if chance < 0.1:
            return self.named(Part("{word:__#1%g}", lambda word, own: bound(own, "g", word.label)))
        if chance < 0.2:
            return self.named(
                Part("{$}", lambda word, own: [relying_on(own, word.confidence)] * word.is_root)
            )
        text = self.choice("{}", _WORDS)
        if text != "{}" and chance > 0.8:
            return self.named(Part("!" + text, holding(lambda word: not _WORDS[text](word))))
        return self.named(Part(text, holding(_WORDS[text])))

    def relation(self, depth):
        symbol, label, name = self.random.choice(list(SEMGREX)), "", None
        if symbol in _BY_ARC | _BY_CHAIN:
            label = self.choice("", _ARC_LABELS)
            name = self.name(["=r", "~e"] if symbol in _BY_ARC else ["=r"])
        target = self.target(depth)

        def ways(word, before):
            found = []
            for other, arc in SEMGREX[symbol](word):
                if arc and not _ARC_LABELS[label](arc[1]):
                    continue
                own = relying_on(before, arc[2].confidence) if arc else before
                named = bound(own, name[1], arc[1] if name == "=r" else arc) if name else [own]
                found += [way for each in named for way in target.ways(other, each)]
            return found

        return Part(f"{symbol}{label}{name or ''} {target.text}", ways)
