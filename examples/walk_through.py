"""How factored A* parses one sentence: python examples/walk_through.py MODEL SENTENCE"""

import sys

from factored_astar import Parser

parser, sentence = Parser.load(sys.argv[1]), sys.argv[2]
phrases = parser.parse(sentence, projection="pcfg")
arcs = parser.parse(sentence, projection="dep")
best = parser.parse(sentence)
uniform = parser.parse(sentence, search="uniform")

words = ["ROOT", *best.tokens]
print(f"1. The best phrases alone score {phrases.score:.2f}:\n   {phrases}")
print(f"2. The best dependencies alone score {arcs.score:.2f}:")
print("  ", ", ".join(f"{words[head]} → {words[n]}" for n, head in enumerate(arcs.heads, 1)))
print(f"3. So no tree scores more than {phrases.score + arcs.score:.2f}.")
total, constituency, dependency = best.scores
print(f"4. The best tree scores {total:.2f} ({constituency:.2f} and {dependency:.2f}):\n   {best}")
print(f"5. A* took {best.edges:,} edges off the agenda, and uniform-cost search {uniform.edges:,}.")
