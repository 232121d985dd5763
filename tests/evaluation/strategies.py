from hypothesis import strategies as st

from factored_astar.treebank.tree import ROOT, Tree


@st.composite
def trees(draw, tags):
    """A random tree over words w0, w1... with the given tags."""
    nodes = [Tree(tag, word=f"w{index}") for index, tag in enumerate(tags)]
    for label in draw(st.lists(st.sampled_from(["NP", "VP", "ADVP", "PRT"]), max_size=10)):
        start = draw(st.integers(0, len(nodes) - 1))
        end = draw(st.integers(start + 1, len(nodes)))
        nodes[start:end] = [Tree(label, nodes[start:end])]
    return Tree(ROOT, nodes)


tag_lists = st.lists(st.sampled_from(["NN", "VB", "DT", ",", "."]), min_size=1, max_size=9)
tree_pairs = tag_lists.flatmap(lambda tags: st.tuples(trees(tags), trees(tags)))
