# a^n b^n c^n d^n as a tree-adjoining grammar.
%formalism tag

empty: (S "")
level: (S@NA "a" (S "b" S* "c") "d")  [level]
