from factored_astar.ud.treebank import DependencyTree


def tree(words):
    """From `form[=lemma]/UPOS[:XPOS]/head/deprel[/feats]` for each word."""
    rows = []
    for word in words.split():
        form, tags, head, deprel, feats = [*word.split("/"), "_"][:5]
        (form, _, lemma), (upos, _, xpos) = form.partition("="), tags.partition(":")
        rows.append((form, lemma or form, upos, xpos or "_", feats, int(head), deprel))
    return DependencyTree(*map(list, zip(*rows, strict=True)), None)
