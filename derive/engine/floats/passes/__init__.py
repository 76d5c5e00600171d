"""From proved programs to the statements that are printed. No pass changes a rounding.

Open `linking` first: it makes each function one tree, with its `choices` in it. `pruning` drops the
cases that `facts` rule out, and `statements` turns a tree into the lines of a `layout`.
"""
