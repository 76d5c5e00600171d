"""The code that certificates are made of. It uses SymPy and python-flint, and nothing of lossq.

lossq never imports these modules. A script is given the text of the definitions that it needs, so
write them for a stranger, and keep each name unique in the folder. A decorated function is
optional: it goes only into the scripts whose argument used it. So is an `if` that is marked
`# optional`. Mark one only if, without it, the argument can fail but cannot pass wrongly.

There are three arguments, and a script has the first that works: `cancelling` and `taylor`, which
are short, and `cases`, which rests on the other files. Open `cancelling` first.
"""

#: In the order in which a script shows them.
MODULES = (
    "verdict",
    "cancelling",
    "taylor",
    "cases",
    "ratios",
    "signs",
    "exponentials",
    "functions",
    "limits",
    "series",
    "growth",
    "integrals",
    "sums",
)
