"""The roots of the refuted rows, the gravest first."""

from derive.engine.findings import Cause, Severity

BUCKET_BLOCKING = Cause(
    "berger-bucket-blocking",
    Severity.RESULT,
    "Theorem 7.1 overcounts the tokens that refill a leaky bucket",
    "The cycle of the proof ends when the bucket is full, which is once a token finds $C − 1$ "
    "tokens. For a batch that empties the bucket, (78) counts on until a token finds $C$. Its term "
    "$τ(0, C)$ should be $τ(0, C − 1)$ for a batch of $C − 1$ jobs, and $1 + τ(0, C − 1)$ for a "
    "larger one. For Poisson jobs this matters only at $C = 2$, and for geometric batches at every "
    "$C ≥ 2$. Theorems 7.3 and 7.4, which draw on (78), still hold.",
)
LAPLACE_ORDER = Cause(
    "berger-laplace-order",
    Severity.RESULT,
    "The Laplace-order clause of Theorem 7.2 needs equal token rates",
    "By (80), the Laplace order ranks the shares of tokens that are lost. Going on to the lost "
    "jobs uses the conservation law (2), and so needs the two token streams to have one rate, "
    "which this order does not ensure. Slower even tokens come earlier in it, and lose more jobs. "
    "With equal means added to the hypothesis the clause holds. So do (81) and (82), since the "
    "convex order implies equal means.",
)
CONJECTURE = Cause(
    "berger-convex-order-conjecture",
    Severity.RESULT,
    "The conjecture before Theorem 7.4 has a counterexample",
    "The paper conjectures that a token bank loses no more jobs than a leaky bucket whenever the "
    "time between tokens is below the exponential in the convex order. Theorem 7.2 proves this for "
    "$C = 1$, but it fails for $C = 2$ and Poisson jobs. Take an exponential law, and gather its "
    "part below the mean at that part's own mean: the bank then loses more at some loads. It held "
    "in each case tried with even and with Erlang tokens.",
)
OVERFLOW_STEPS = Cause(
    "berger-overflow-scv-in-steps",
    Severity.RESULT,
    "The algorithm for the token overflow SCV needs evenly spaced tokens",
    "Section 5 offers (69) for any renewal tokens. It is the SCV of the number of tokens from one "
    "overflow to the next, which is that of the time only if all intervals are equal. For Poisson "
    "tokens it differs from Theorem 3.1. The paper's tables use it only for even tokens, where it "
    "is exact.",
)

STEP_MOMENTS = Cause(
    "berger-step-moments",
    Severity.MISPRINT,
    "The moments of the number of steps $D$ are mixed with those of the busy period",
    "Three of the four lines of (13) and (14) are not moments of $D$. The next equation, (15), is "
    "right, and so is Theorem 3.1.",
)
ERROR_SIGN = Cause(
    "berger-error-sign",
    Severity.MISPRINT,
    "The middle form of Theorem 8.2 has its sign reversed",
    "As printed it is negative, though it stands for an absolute error. The leading term, which is "
    "the point of the theorem, is right.",
)
STRAY_RATE = Cause(
    "berger-stray-rate",
    Severity.MISPRINT,
    "A stray factor $λ$ in (100)",
    "A capacity cannot depend on the unit of time. The second form, $θC ≈ γ$, is right.",
)
MOMENT_ORDER = Cause(
    "berger-moment-order",
    Severity.MISPRINT,
    "Theorem 4.4 (b) has $r < 2$ for $r > 2$",
    "Its bound tends to 0 only for moments of an order above 2.",
)
BALANCED_DRIFT = Cause(
    "berger-balanced-drift",
    Severity.MISPRINT,
    "$μ = 1$ for $μ = 0$",
    "At load 1 the drift is 0, as every formula of Section 4.2 takes it.",
)
SQUEEZED_CASE = Cause(
    "berger-squeezed-case",
    Severity.MISPRINT,
    "$μ ≠ 0$ for $μ = 0$ in the proof of Theorem 4.5",
    "The argument that follows is for zero drift, and ends by saying so.",
)
CYCLE_LENGTH = Cause(
    "berger-cycle-length",
    Severity.MISPRINT,
    "A cycle's mean length is multiplied by $n$, where it should be divided",
    "The power of $n$ in (63), which is drawn from it, is right.",
)
ADMITTED_LOAD = Cause(
    "berger-admitted-load",
    Severity.MISPRINT,
    "$ρ > 1$ for $ρ < 1$ in Section 6",
    "The sentence contrasts two cases, and gives both the same condition.",
)
EVEN_TOKENS = Cause(
    "berger-even-tokens",
    Severity.MISPRINT,
    "An exponent is inverted in the proof of Theorem 7.2",
    "The theorem itself has it right, in (81).",
)
GREATEST_ERROR = Cause(
    "berger-greatest-error",
    Severity.MISPRINT,
    "$C = 1$ for $ρ = 1$ in Section 8.3",
    "The error that the sentence gives is a function of $C$, and is the one at load 1.",
)
EARLIER_TABLES = Cause(
    "berger-earlier-tables",
    Severity.MISPRINT,
    "Section 8.3 refers to the wrong two tables",
    "Tables 8 and 9 have the cases of Tables 3 and 4.",
)
DOMINANT_TERM = Cause(
    "berger-dominant-term",
    Severity.MISPRINT,
    "$e^{−γ}$ for $e^γ$ before (99)",
    "The next sentence has it right, and (99) follows from that.",
)

TABLE_6 = Cause(
    "berger-table-6",
    Severity.NUMBER,
    "Some cells of Table 6, one of which the introduction quotes",
    "The smallest exact rate is printed 47 times too large, so the contrast that the introduction "
    "draws from it is even greater than stated.",
)
TABLE_CELLS = Cause(
    "berger-table-cells",
    Severity.NUMBER,
    "Single cells of the other tables",
    "Each differs from its recomputed value by more than one unit of its last digit.",
)
MEAN_ERROR = Cause(
    "berger-mean-error",
    Severity.NUMBER,
    "One mean error under Table 2",
    "The order of merit that the text draws from that line is right.",
)
CONVERTED_MEANS = Cause(
    "berger-converted-means",
    Severity.NUMBER,
    "Two of the five means that (91) gives",
    "The correction helps more than the text says.",
)
OTHER_VARIANCE = Cause(
    "berger-other-variance",
    Severity.NUMBER,
    "A power of ten in Section 8.2",
    "The other variance still does very badly there, which is the point of the example.",
)

THIRD_CUMULANT = Cause(
    "berger-third-cumulant",
    Severity.STEP,
    "The third cumulant of a cycle is not the long-run one",
    "The step from (63) to (64) holds for the variance. For the third cumulant it lacks a term in "
    "the covariance of a cycle's overflow and its length. The paper calls this proof partial, and "
    "Theorem 4.1 is true: it is proved here by two other routes.",
)
LAST_BOUND = Cause(
    "berger-last-bound",
    Severity.STEP,
    "The last bound in the proof of Theorem 7.4 fails at high loads",
    "It puts a lower bound in place of $τ(C − 2, C − 1)$, whose factor $e^x − 1 − 2x$ may be "
    "negative. The theorem is true: it is proved here by another route.",
)
FALLING_CAPACITY = Cause(
    "berger-falling-capacity",
    Severity.STEP,
    "The needed capacity always falls as the load rises",
    "Section 9 allows for exceptions, and there is none.",
)
CONFIDENCE = Cause(
    "berger-confidence",
    Severity.STEP,
    "Some simulated SCVs are less precise than Section 8.3 says",
    "Where the exact value is known, some estimates miss it by more than three of the stated "
    "half-widths. The first index of the larger overflow stream is as close as stated.",
)

LOST_SLASH = Cause(
    "berger-lost-slash",
    Severity.SCAN,
    "A slash is lost in (31) and (32)",
    "In the copy an exponent is multiplied by $1 + ρ$, where the line before it divides.",
)
RAISED_DIVISOR = Cause(
    "berger-raised-divisor",
    Severity.SCAN,
    "A divisor has moved into the exponent of (103)",
    "With $2C$ on the line, the formula is right.",
)
GARBLED_SYMBOLS = Cause(
    "berger-garbled-symbols",
    Severity.SCAN,
    "Single symbols are misread",
    "In each place the copy has a letter, an index or a digit that looks like the right one, or "
    "repeats or drops one. A witness here only shows that the two differ: it takes the stray "
    "symbol at its face value, and gives it a value of its own if it has none.",
)
END_POINTS = Cause(
    "berger-end-points",
    Severity.SCAN,
    "Statements that fail only at an end point",
    "Examples 4.1 and 4.2 are off at their last or first instant, and (48) at the upper barrier "
    "itself for some roundings of the capacity. What they are meant to show holds.",
)
LOOSE_WORDS = Cause(
    "berger-loose-words",
    Severity.SCAN,
    "Two terms are used loosely",
    "A rate is called a proportion, and a cumulant is called a coefficient without its factorial. "
    "Each is then used correctly.",
)
