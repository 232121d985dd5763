"""Models: each turns a sentence into the arrays that the search takes."""
