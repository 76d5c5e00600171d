"""The code that certificates are made of. It uses SymPy and python-flint, and nothing of lossq.

It checks steps and searches for none. lossq never imports these modules: a script is given the text
of the definitions that it needs, so write them for a stranger, and keep each name unique in the
folder. Open `core` first.

An `if` that is marked `# optional` goes only into the scripts that enter it. Mark one only if,
without it, a script can fail but cannot pass wrongly. One marked `# refinement` is optional too,
and is left out altogether unless the argument fails without it.
"""

#: In the order in which a script shows them.
MODULES = ("core", "signs", "powers", "functions", "limits", "series", "totals", "closed_forms")
