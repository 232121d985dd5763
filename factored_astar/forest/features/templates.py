"""The built-in kinds of feature, after Johnson et al. (1999, section 2), and users' own."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

from factored_astar.errors import InputError
from factored_astar.forest.core.builder import Features, feature_values
from factored_astar.forest.features.trees import Constituent, LocalTree

Template = Callable[[LocalTree], Features | None]


def rules(tree: LocalTree) -> Iterator[str]:
    """The rule, and the categories of its mother and daughters if they say something else."""
    yield tree.rule
    if (shape := rule_shape(tree.mother, tree.daughters)) != tree.rule:
        yield shape


def attributes(tree: LocalTree) -> Iterator[str]:
    """Each pair of an attribute and an atomic value, with the category that has it."""
    for attribute, value in tree.mother.attributes.items():
        yield f"{tree.mother.category} {attribute}={value}"


def attachment(tree: LocalTree) -> Iterator[str]:
    """What attaches to what, as an adjunct or an argument, and how high.

    The host is the daughter that repeats the mother's category, which makes the others adjuncts,
    or else the first. The more words it has, the higher the attachment.
    """
    hosts = [d for d in tree.daughters if d.category == tree.mother.category and not d.is_word]
    kind = "adjunct" if hosts else "argument"
    host = next(iter(hosts or tree.daughters), None)
    for daughter in tree.daughters:
        if host and daughter is not host and not daughter.is_word:
            yield kind
            yield f"{kind} {daughter.category} in {tree.mother.category}"
            yield f"{kind} to {_size_class(host)}"


def branching(tree: LocalTree) -> Iterator[str]:
    """Phrases that are not on the right, and coordinations of unlike lengths."""
    for daughter in tree.daughters[:-1]:
        if daughter.end - daughter.start > 1 and daughter.end < tree.mother.end:
            yield "not right-branching"
    conjuncts = [d for d in tree.daughters if d.category == tree.mother.category and not d.is_word]
    if len(set(map(_size_class, conjuncts))) > 1:
        yield "non-parallel coordination"


BUILT_IN: dict[str, Template] = {t.__name__: t for t in (rules, attributes, attachment, branching)}


class Templates:
    """Some built-in kinds, by name, and functions. A feature is named `kind:feature`."""

    def __init__(self, chosen: Iterable[str | Template] | None) -> None:
        self.kinds: dict[str, Template] = {}
        for choice in (
            BUILT_IN if chosen is None else [chosen] if isinstance(chosen, str) else chosen
        ):
            if isinstance(choice, str) and choice not in BUILT_IN:
                raise InputError(
                    f"no features are called {choice}; there are {', '.join(BUILT_IN)}"
                )
            template = BUILT_IN[choice] if isinstance(choice, str) else choice
            name = getattr(template, "__name__", type(template).__name__)
            if self.kinds.setdefault(name, template) is not template:
                raise InputError(f"two feature functions are both called {name}")

    def __call__(self, tree: LocalTree) -> Mapping[str, float]:
        values: dict[str, float] = defaultdict(float)
        for kind, template in self.kinds.items():
            for name, value in feature_values(template(tree) or ()).items():
                values[f"{kind}:{name}"] += value
        return values


def rule_shape(mother: Constituent, daughters: Iterable[Constituent]) -> str:
    """Such as `PP -> 'with' NP`."""
    parts = [repr(d.category) if d.is_word else d.category for d in daughters]
    return " ".join([mother.category, "->", *parts])


def _size_class(phrase: Constituent) -> str:
    length = phrase.end - phrase.start
    return "1 word" if length <= 1 else "2-3 words" if length <= 3 else "4+ words"
