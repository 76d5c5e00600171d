"""Why each false statement of Szczotka (1992) is false."""

from derive.engine.findings import Cause, Severity

INDEX_OF_THE_WAIT = Cause(
    "szczotka-index-of-the-wait",
    Severity.MISPRINT,
    "The index of the stationary wait in (1)",
    "The gap $u_k$ follows arrival $k$, so the printed supremum is the wait of customer $k + 1$. "
    "The law of the wait is the same, and (2) is written for the right index. The shift by one "
    "customer vanishes in the limit.",
)
SIGN_IN_THE_SQUARE = Cause(
    "szczotka-sign-in-the-square",
    Severity.MISPRINT,
    "A sign in the quadratic form of Section 2",
    "The degenerate case has a plus sign in the middle term. The sentence before it and Theorem 1 "
    "have the minus sign.",
)
LEVEL_OF_THE_LAST_LIMIT = Cause(
    "szczotka-level-of-the-last-limit",
    Severity.MISPRINT,
    "The level in the last limit of the proof",
    "The level is multiplied by $λ$, where it should be divided. The next line has it right, and "
    "so has the theorem.",
)
CONDITION_AB = Cause(
    "szczotka-condition-ab",
    Severity.STEP,
    "A hypothesis left out of a quoted result",
    "Section 1 quotes a limit for any initial wait without condition AB, and without it rare long "
    "services can keep the distant past in play. The result that the paper draws from it does "
    "assume that condition, and Theorem 1 is not affected.",
)
MIXING_DISTANCE = Cause(
    "szczotka-mixing-distance",
    Severity.STEP,
    "The distance between two sums in the proof of Lemma 1",
    "Two bounds use the mixing coefficient at the distance $k_n$, for sums that can lie closer "
    "than that. Lemma 1 stands: start the second sum $k_n$ later in the first bound, and take $n$ "
    "larger in the second.",
)
ROUNDING = Cause(
    "szczotka-rounding",
    Severity.STEP,
    "Two roundings in the proof of Theorem 1",
    "The identity (17) and the bound on the rounded threshold each mistake the effect of an "
    "integer part. The error is of order $√c$ at most, so the limits stand.",
)
END_TERMS = Cause(
    "szczotka-end-terms",
    Severity.STEP,
    "The end terms in the bounds (19) to (21)",
    "A sum and its shifted copy differ by a term at each end. The bound (19) uses the copy that "
    "lacks its term, and (20) and (21) do not centre theirs. The corrected bounds vanish too, so "
    "(22) and (25) stand.",
)
SUBSCRIPTS = Cause(
    "szczotka-subscripts",
    Severity.SCAN,
    "The second pair in condition (6)",
    "The second pair has the subscript $a$ in our copy, although the condition goes on to define "
    "$b$ and the proof uses it. The subscript was probably misread.",
)
CEILING = Cause(
    "szczotka-ceiling",
    Severity.SCAN,
    "The brackets around the threshold $θ$",
    "Our copy has a ceiling, which is very likely its reading of the square brackets that the "
    "paper uses for the integer part. (10) and (15) are judged with the integer part.",
)
REPEATED_RANGE = Cause(
    "szczotka-repeated-range",
    Severity.SCAN,
    "The range of a supremum in (9)",
    "The last term subtracts a supremum from itself in our copy. The line before has the range "
    "that is meant.",
)
MISSING_SQUARE = Cause(
    "szczotka-missing-square",
    Severity.SCAN,
    "A square in Note 3",
    "Our copy has $σ$ where Theorem 1 defines $σ²$, and has probably lost the exponent.",
)
NAMES_OF_THE_PROCESSES = Cause(
    "szczotka-names-of-the-processes",
    Severity.SCAN,
    "The processes in the definition of $σ_{1,2}$",
    "Theorem 1 repeats the definition from the start of Section 2, where the two letters are the "
    "coordinates of one process. Read in that way it is right, although the theorem also gives "
    "those letters to two independent processes.",
)
