"""Rewritings that bring English trees to the style of the Penn Treebank's Wall Street Journal.

Each takes one phrase and changes it in place. Labels carry their function tags throughout.
"""

from collections.abc import Callable, Iterable, Sequence

from factored_astar.treebank.normalise import category, join_label, split_label
from factored_astar.treebank.tree import ROOT, Tree

Rewriting = Callable[[Tree], None]

# In the order in which they are written: form, grammatical role, adverbial role, the rest.
FUNCTIONS = (
    *("NOM", "ADV", "TTL", "BNF", "DIR", "EXT", "LOC", "MNR", "PRP", "TMP"),
    *("SBJ", "LGS", "DTV", "PRD", "PUT", "VOC", "CLR", "CLF", "TPC", "HLN"),
)
PUNCTUATION = {",", ".", ":", "``", "''", "-LRB-", "-RRB-", "HYPH", "NFP"}
CLAUSES = {"S", "SQ", "SBARQ", "SINV"}
NOUNS = {"NN", "NNS", "NNP", "NNPS"}
PARTITIVE = "PP-PARTITIVE"  # marks an unfolded `of` until `standard_functions` runs
WH_TAGS = {"WDT", "WP", "WP$", "WRB"}


def rewrite(tree: Tree, rewritings: Iterable[Rewriting]) -> None:
    """Apply each rewriting in turn to every phrase, children before parents."""
    for rewriting in rewritings:
        for node in reversed(list(tree.nodes())):
            if node.children:
                rewriting(node)


def kind(node: Tree) -> str:
    return category(node.label)


def kinds(nodes: Iterable[Tree]) -> list[str]:
    """The categories and tags of `nodes`, without punctuation."""
    return [kind(node) for node in nodes if node.label not in PUNCTUATION]


def text(node: Tree) -> str:
    return " ".join(node.words()).lower()


def functions(node: Tree) -> set[str]:
    return set(split_label(node.label)[1].split("-"))


def labelled(bare: str, tags: set[str]) -> str:
    return join_label(bare, "-".join(tag for tag in FUNCTIONS if tag in tags))


def relabel(phrase: Tree, bare: str) -> None:
    phrase.label = labelled(bare, functions(phrase))


def splice(phrase: Tree, unwanted: Callable[[Tree], bool]) -> None:
    """Put their own children in the place of the unwanted phrases below `phrase`."""
    phrase.children = [
        node
        for child in phrase.children
        for node in (child.children if child.children and unwanted(child) else [child])
    ]


def is_coordination(phrase: Tree) -> bool:
    return bool({"CC", "CONJP"} & set(kinds(phrase.children[1:])))


def standard_functions(phrase: Tree) -> None:
    """`S-IMP-TPC-ADV` becomes `S-ADV-TPC`."""
    relabel(phrase, kind(phrase))


def merge_copies(phrase: Tree) -> None:
    """`(NP-SBJ (NP-TTL Emma))` becomes `(NP-TTL-SBJ Emma)`."""
    only, *others = [c for c in phrase.children if c.label not in PUNCTUATION] or phrase.children
    if not others and only.children and kind(only) == kind(phrase):
        # The outer phrase has the role in the sentence; the inner one knows the form.
        outer, inner = functions(phrase) - {""}, functions(only)
        phrase.label = labelled(kind(phrase), outer | inner & {"TTL", "NOM"} if outer else inner)
        splice(phrase, lambda child: child is only)


def splice_rare_phrases(phrase: Tree) -> None:
    """`(S (LST 1.) …)` becomes `(S 1. …)`, and likewise for `RRC`, `REF` and `NAC`."""
    splice(phrase, lambda child: kind(child) in ("LST", "RRC", "REF", "NAC"))


def mark_shared_heads(phrase: Tree) -> None:
    """`(NP the (NML (NML old men) and (NML boys)))` has `NX` for each `NML`."""
    last = phrase.children[-1]
    if kind(phrase) == "NP" and kind(last) == "NML" and is_coordination(last):
        conjuncts = [child for child in last.children if kind(child) == "NML"]
        if len(conjuncts) > 1:
            for node in (last, *conjuncts):
                node.label = "NX"


def mark_amounts(phrase: Tree) -> None:
    """`(NP a (NML 5 %) rise)` becomes `(NP a (ADJP 5 %) rise)`, and so for sums of money."""
    for child in phrase.children[:-1]:
        if kind(child) == "NML" and (child.words()[-1] == "%" or "$" in child.tags()):
            child.label = "ADJP"


def flatten_nominals(phrase: Tree) -> None:
    """`(NP (NML oil price) rises)` becomes `(NP oil price rises)`; with a PP, `NML` is `NP`."""
    if kind(phrase) == "NML" and {"PP", "SBAR", "VP"} & set(kinds(phrase.children)):
        for node in (phrase, phrase.children[0]):
            if kind(node) == "NML":
                relabel(node, "NP")
    splice(phrase, lambda child: kind(child) == "NML")


def flatten_complements(phrase: Tree) -> None:
    """`(ADJP (ADJP proud) (PP of it))` becomes `(ADJP proud (PP of it))`, and so for `ADVP`."""
    head, *rest = phrase.children
    if kind(phrase) in ("ADJP", "ADVP") and kind(head) == kind(phrase) and rest:
        complements = set(kinds(rest)) <= {"PP", "S", "SBAR"}
        if complements and rest[0].children and not is_comparison(rest[-1]):
            splice(phrase, lambda child: child is head)


def is_comparison(phrase: Tree) -> bool:
    return phrase.words()[0].lower() in ("than", "as")


def unfold_partitives(phrase: Tree) -> None:
    """`(NP (QP one of) the ships)` becomes `(NP (NP one) (PP of (NP the ships)))`."""
    first, *rest = phrase.children
    if kind(phrase) != "NP" or not rest:
        return
    if is_partitive(first):
        *amount, of = first.children
        if len(amount) > 1 and "CD" in kinds(amount):
            amount = [Tree("QP", amount)]
        phrase.children = [Tree("NP", amount), Tree(PARTITIVE, [of, Tree("NP", rest)])]
    elif kind(first) == "NP" and first.children and first.children[-1].label == PARTITIVE:
        # What modifies `the ships` goes down with it.
        whole = first.children[-1].children[-1]
        if set(kinds(rest)) <= {"PP", "SBAR", "VP", "ADJP", "ADVP"} and rest[0].children:
            whole.children = [Tree("NP", whole.children), *rest]
            phrase.children = first.children


def is_partitive(node: Tree) -> bool:
    return kind(node) == "QP" and len(node.children) > 1 and text(node.children[-1]) == "of"


def flatten_prices(phrase: Tree) -> None:
    """`(NP (QP $ 5))` becomes `(NP $ 5)`; `QP` needs more than a sign and one number."""
    splice(
        phrase,
        lambda child: kind(child) == "QP" and kinds(child.children) in (["$", "CD"], ["CD"]),
    )


def join_clauses(phrase: Tree) -> None:
    """`(UCP (S Go) and (SQ will you stay))` becomes `(S (S Go) and (SQ will you stay))`."""
    if kind(phrase) == "UCP":
        parts = set(kinds(phrase.children)) - {"CC", "CONJP", "ADVP", "INTJ", "PRN"}
        if parts & CLAUSES and parts <= CLAUSES | {"FRAG"}:
            relabel(phrase, "S")


def no_unlike_sentences(phrase: Tree) -> None:
    """`(ROOT (UCP (NP Note) : (S it works)))` has `S` for `UCP`, or `FRAG` without a clause."""
    if phrase.label == ROOT and kind(top := phrase.children[0]) == "UCP":
        relabel(top, "S" if CLAUSES & set(kinds(top.children)) else "FRAG")


def pair_brackets(phrase: Tree) -> None:
    """`(S (NP Rome -LRB- Italy) -RRB- …)` becomes `(S (NP Rome -LRB- Italy -RRB-) …)`."""
    done: list[Tree] = []
    for child in phrase.children:
        home = done[-1] if done and child.label == "-RRB-" else None
        while home is not None and not has_open_bracket(home):
            home = home.children[-1] if home.children else None
        if home is None:
            done.append(child)
        else:
            home.children = [*home.children, child]
    phrase.children = done


def has_open_bracket(phrase: Tree) -> bool:
    labels = [child.label for child in phrase.children]
    return labels.count("-LRB-") > labels.count("-RRB-")


def mark_asides(phrase: Tree) -> None:
    """`(NP (NP Rome) -LRB- (NP Italy) -RRB-)` becomes `(NP (NP Rome) (PRN -LRB- … -RRB-))`."""
    if kind(phrase) in ("PRN", ROOT):
        return
    done: list[Tree] = []
    opened: list[int] = []
    for child in phrase.children:
        done.append(child)
        if child.word in ("(", "-LRB-"):
            opened.append(len(done) - 1)
        elif child.word in (")", "-RRB-") and opened:
            start = opened.pop()
            aside = Tree("PRN", done[start:])
            if kinds(done[:start]) and kinds(aside.children):
                splice(aside, lambda inner: kind(inner) == "PRN")
                done[start:] = [aside]
    phrase.children = done


def split_and_then(phrase: Tree) -> None:
    """`(CONJP and then)` becomes `and (ADVP then)`."""
    done: list[Tree] = []
    for child in phrase.children:
        if kind(child) == "CONJP" and text(child) in ("and then", "and so", "and yet", "and thus"):
            conjunction, adverb = child.children
            done += [conjunction, Tree("ADVP-TMP" if text(adverb) == "then" else "ADVP", [adverb])]
        else:
            done.append(child)
    phrase.children = done


def flatten_noun_complements(phrase: Tree) -> None:
    """`(NP (NP a plan) (S to go))` becomes `(NP a plan (S to go))`, and so for `the fact that`."""
    if kind(phrase) == "NP" and len(phrase.children) == 2:
        head, clause = phrase.children
        if kind(head) == "NP" and head.children and head.children[-1].label in NOUNS:
            infinitive = clause.label == "S" and clause.tags()[0] == "TO"
            first = clause.children[0] if clause.label == "SBAR" else clause
            if infinitive or (first.label, text(first)) == ("IN", "that"):
                splice(phrase, lambda child: child is head)


def flatten_adjunction(phrase: Tree) -> None:
    """`(NP (NP (NP men) (PP of Kent)) (SBAR who …))` becomes `(NP (NP men) (PP …) (SBAR …))`."""
    head, *outer = phrase.children
    if kind(phrase) == "NP" == head.label and len(head.children) > 1:
        core, *inner = head.children
        modifiers = set(kinds([*inner, *outer]))
        adjoined = core.label == "NP" and core.tags()[-1] != "POS"
        if adjoined and modifiers <= {"PP", "SBAR", "VP", "PRN"}:
            splice(phrase, lambda child: child is head)


def flatten_coordination(phrase: Tree) -> None:
    """`(S (S (S a) , (S b)) but (S c))` becomes `(S (S a) , (S b) but (S c))`, and so for `VP`."""
    first = phrase.children[0]
    if first.label in ("S", "VP") and first.label == kind(phrase):
        conjoined = all(kinds(node.children).count(first.label) > 1 for node in (phrase, first))
        if conjoined and set(kinds(first.children)) <= {first.label, "CC"}:
            splice(phrase, lambda child: child is first)


def flatten_interjections(phrase: Tree) -> None:
    """`(INTJ (INTJ oh) (INTJ well))` becomes `(INTJ oh well)`."""
    if kind(phrase) == "INTJ":
        splice(phrase, lambda child: kind(child) == "INTJ")


def splice_bare_predicates(phrase: Tree) -> None:
    """`(VP painted (S (ADJP green)))` becomes `(VP painted (ADJP green))`; so for `make sure`."""

    def is_bare(node: Tree) -> bool:
        parts = kinds(node.children)
        if kind(node) == "SINV":
            return parts == ["ADJP", "SBAR"]
        return node.label == "S" and parts in (["ADJP"], ["NP"])

    if kind(phrase) == "VP":
        splice(phrase, is_bare)


def mark_in_order_to(phrase: Tree) -> None:
    """`(PP in (NP order (S to go)))` becomes `(SBAR in order (S to go))`."""
    if kind(phrase) == "PP" and kinds(phrase.children) == ["IN", "NP"]:
        parts = kinds(phrase.children[-1].children)
        if parts == ["NN", "S"] and text(phrase).startswith("in order "):
            relabel(phrase, "SBAR")
            splice(phrase, lambda child: kind(child) == "NP")


def tag_prepositional_to(phrase: Tree) -> None:
    """`(PP (TO to) …)` becomes `(PP (IN to) …)`, as most of the corpora have it."""
    if kind(phrase) in ("PP", "WHPP"):
        for child in phrase.children:
            if child.label == "TO":
                child.label = "IN"


def mark_fronted(phrase: Tree) -> None:
    """`(SBAR (NP which) …)` becomes `(SBAR (WHNP which) …)`."""
    if kind(phrase) in ("SBAR", "SBARQ") and len(phrase.children) > 1:
        fronted = [phrase.children[0]]
        while fronted:
            node = fronted.pop()
            if kind(node) in ("NP", "PP", "ADVP", "ADJP") and WH_TAGS & set(node.tags()):
                node.label = "WH" + kind(node)
                fronted.extend(node.children)


def mark_fragments(phrase: Tree) -> None:
    """`(ROOT (ADJP Good to know .))` becomes `(ROOT (FRAG (ADJP Good to know) .))`."""
    if phrase.label == ROOT and kind(top := phrase.children[0]) == "ADJP":
        end = max(n for n, child in enumerate(top.children, 1) if child.label not in PUNCTUATION)
        phrase.children = [Tree("FRAG", [Tree("ADJP", top.children[:end]), *top.children[end:]])]


def conjoin_with_so(phrase: Tree) -> None:
    """`(S (S a) , (S (ADVP so) b))` becomes `(S (S a) , so (S b))`. `So` alone is no phrase."""
    if kind(phrase) not in CLAUSES | {"FRAG"}:
        return
    splice(phrase, lambda child: kind(child) == "ADVP" and text(child) == "so")
    done: list[Tree] = []
    for child in phrase.children:
        follows_clause = bool(CLAUSES & set(kinds(done)[-1:]))
        if follows_clause and kind(child) in CLAUSES and text(child.children[0]) == "so":
            so, *child.children = child.children
            done += so.children or [so]
        done.append(child)
    phrase.children = done


def flatten_focus_words(phrase: Tree) -> None:
    """`(SBAR (ADVP even) if …)` becomes `(SBAR even if …)`; `(QP only two)` is flat too."""
    first, focus = phrase.children[0], ("even", "just", "only")
    if kind(phrase) == "SBAR" and kinds(phrase.children)[:2] == ["ADVP", "IN"]:
        splice(phrase, lambda child: child is first and text(child) in focus)
    elif kind(phrase) == "NP" and kind(first) == "QP" and first.tags() == ["RB", "CD"]:
        splice(phrase, lambda child: child is first and text(child.children[0]) in focus)


def mark_of_course(phrase: Tree) -> None:
    """`(ADVP of course)` becomes `(PP of (NP course))`."""
    if kind(phrase) in ("ADVP", "INTJ") and len(phrase.children) == 2:
        of, course = phrase.children
        if of.word and course.word and text(phrase) == "of course":
            of.label, course.label = "IN", "NN"
            phrase.label, phrase.children = "PP", [of, Tree("NP", [course])]


def lower_adverbs(phrase: Tree) -> None:
    """`(S he (ADVP-MNR softly) (VP sang))` becomes `(S he (VP (ADVP-MNR softly) sang))`.

    Any adverb but `then` goes down too if it opens a later conjunct: `and (VP also wept)`.
    """
    done: list[Tree] = []
    for child in phrase.children:
        if kind(child) == "VP" and done and kind(done[-1]) == "ADVP":
            conjunct = kind(phrase) == "VP" and kinds(done)[-2:-1] == ["CC"]
            manner = "MNR" in functions(done[-1]) and not is_coordination(child)
            if manner or (conjunct and text(done[-1]) != "then"):
                child.children = [done.pop(), *child.children]
        done.append(child)
    phrase.children = done


def flatten_compounds(phrase: Tree) -> None:
    """`(NP a (ADJP well - known) man)` becomes `(NP a well - known man)`, as with nouns."""
    if kind(phrase) == "NP":
        modifiers = [child for child in phrase.children[:-1] if kind(child) == "ADJP"]
        compounds = [m for m in modifiers if len(m.children) == 3 and is_hyphenated(m.children)]
        splice(phrase, lambda child: any(child is compound for compound in compounds))


def join_hyphenated(phrase: Tree) -> None:
    """`(NP a (ADJP well - known) man)` becomes `(NP a well-known man)`."""
    done: list[Tree] = []
    for child in phrase.children:
        done.append(child)
        if kind(phrase) == "NP" and kind(child) in ("ADJP", "QP") and is_one_compound(child):
            done[-1] = Tree("JJ" if kind(child) == "ADJP" else "CD", word=child.words()[0])
        if len(done) > 2 and is_hyphenated(done[-3:]):
            modifies = kind(phrase) == "NP" and child is not phrase.children[-1]
            adjective = kind(phrase) == "ADJP" or (modifies and child.label in ("NN", "VBN", "VBG"))
            tag = done[-3].label if child.label in ("RP", "IN") else child.label
            word = "".join(part.words()[0] for part in done[-3:])
            done[-3:] = [Tree("JJ" if adjective else tag, word=word)]
    phrase.children = done


def is_one_compound(phrase: Tree) -> bool:
    return len(phrase.words()) == 1 and "-" in phrase.words()[0]


def is_hyphenated(three: Sequence[Tree]) -> bool:
    left, hyphen, right = three
    words = all(part.word and part.label not in PUNCTUATION | {"CC"} for part in (left, right))
    return words and (hyphen.label, hyphen.word) == ("HYPH", "-")


REWRITINGS: tuple[Rewriting, ...] = (
    splice_rare_phrases,
    merge_copies,
    mark_shared_heads,
    mark_amounts,
    flatten_nominals,
    unfold_partitives,
    flatten_prices,
    flatten_complements,
    flatten_noun_complements,
    split_and_then,
    join_clauses,
    no_unlike_sentences,
    pair_brackets,
    mark_asides,
    flatten_adjunction,
    flatten_coordination,
    flatten_interjections,
    splice_bare_predicates,
    mark_in_order_to,
    mark_fronted,
    tag_prepositional_to,
    mark_fragments,
    conjoin_with_so,
    flatten_focus_words,
    mark_of_course,
    lower_adverbs,
    merge_copies,
    standard_functions,
)
