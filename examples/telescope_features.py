"""A feature function for grammars/telescope.fcfg."""


def preposition(tree):
    """Which preposition attaches to which kind of phrase."""
    for daughter in tree.daughters:
        if daughter.category == "PP":
            yield f"{daughter.attributes['FORM']} in {tree.mother.category}"
