"""From proved programs to the statements that are printed. No pass changes a rounding.

Open `linking` first: it makes each function one tree, with its `choices` in it. `likeness` finds
the values that are written in two ways. `pruning` drops the cases that `facts` rule out, those that
are `mirrors` of each other, and needless `equalities`. `statements` turns a tree into the lines of
a `layout`, with the help of `naming`.
"""
