"""Why each false statement of Whitt (2004) is false."""

from derive.engine.findings import Cause, Severity

FACTOR_ALPHA = Cause(
    "whitt-factor-alpha",
    Severity.RESULT,
    "An extra factor $α$ in the loss rate for heavy tails",
    "The loss rates of Theorems 3.2 and 3.3, and the approximations (3.17) to (3.19), are too "
    "large by the factor $α$, which lies between 1 and 2. Remark 3.1 suspects just this, from a "
    "comparison with Jelenković (1999), and leaves the source open. It is the step from (7.18) to "
    "(7.19). A jump that starts $x$ below the barrier and passes it has the mean size "
    "$αx/(α − 1)$, and all of it is counted as lost. But its first $x$ fills the buffer, so the "
    "mean loss is $x/(α − 1)$. With the factor removed, the two orders of limits in the remark "
    "agree. The limit theorems, the stationary law and the results for light tails are not "
    "affected.",
)
INVERTED_SCALE = Cause(
    "whitt-inverted-scale",
    Severity.MISPRINT,
    "The rescaling by $ξ$ in Theorem 3.1",
    "The argument is multiplied by $ξ$, where the transform (3.8) divides it. (3.20) uses the "
    "right form.",
)
FIRST_GAP = Cause(
    "whitt-first-gap",
    Severity.MISPRINT,
    "The first interarrival time in (6.7)",
    "The sum of the interarrival times includes $U_1$, which no step of a recursion subtracts. It "
    "cancels in (6.8), and vanishes in the limit.",
)
FIRST_OVERFLOW = Cause(
    "whitt-first-overflow",
    Severity.MISPRINT,
    "A term of (7.27)",
    "The first overflow of model 3 is written with the idle time of model 2, and with the wrong "
    "sign. (7.32) has the right term, and the inequality holds.",
)
LATE_CONTENTS = Cause(
    "whitt-late-contents",
    Severity.MISPRINT,
    "The index of the contents in (7.30) and (7.33)",
    "By (6.8), the overflows up to step $k$ go with the contents at $k + 1$. The contents are "
    "ordered at every step, so Lemma 6.1 stands.",
)
FACTOR_IN_THE_REMARK = Cause(
    "whitt-factor-in-the-remark",
    Severity.STEP,
    "The factor between (3.16) and (3.20) in Remark 3.1",
    "The tail (3.20) has $η$ in its denominator, so the ratio has it as a factor and not as a "
    "divisor. Nothing rests on this comparison.",
)
INDEX_OF_MODEL_FOUR = Cause(
    "whitt-index-of-model-four",
    Severity.STEP,
    "The index of the service time in model 4",
    "Two statements are made for all four models, but step $k$ of model 4 brings the work of "
    "customer $k + 1$. The paper notes that shift after (6.4), and allows for it in the proof of "
    "Theorem 6.1.",
)
PLACE_IN_SERVICE = Cause(
    "whitt-place-in-service",
    Severity.SCAN,
    "Whether $K_n$ counts the place in service",
    "Section 1 lets $K_n$ count the waiting places, while $Q_n$ includes the customer in service, "
    "which would put the barrier at $K_n + 1$. If $K_n$ counts every place, the identities of "
    "Section 7 hold as printed. The limit is the same on either reading.",
)
WHOLE_TIMES = Cause(
    "whitt-whole-times",
    Severity.SCAN,
    "The integer parts in (2.4)",
    "The counts are taken at whole times in (2.4), and at all times in Section 7. The identities "
    "there hold on the second reading, and the limit is the same on both.",
)
STARTS = Cause(
    "whitt-starts",
    Severity.SCAN,
    "The starts of the recursions (6.1) to (6.4)",
    "In our copy each recursion starts at $k = 2$, and models 2 and 3 repeat the first value of "
    "model 1. The proof of Lemma 6.1 shows what is meant: all three start empty, and step from "
    "$k = 1$. Model 4 starts at the first service time, which is to be read as cut off at $K$ "
    "like every later one.",
)
NAME_OF_THE_LAW = Cause(
    "whitt-name-of-the-law",
    Severity.SCAN,
    "The law named after Theorem 3.1",
    "The sentence gives the law as $H^∞$, and points to (3.7), which defines $H$ from it. That is "
    "true without the upper barrier, and the theorem has the right form with it.",
)
