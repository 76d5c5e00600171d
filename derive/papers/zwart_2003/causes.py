"""Why each false statement of Zwart (2003) is false."""

from derive.engine.findings import Cause, Severity

FACTOR_IN_THE_DENOMINATOR = Cause(
    "zwart-factor-in-the-denominator",
    Severity.MISPRINT,
    "A factor in the proof of Proposition 4.2",
    "The asymptote of the denominator lacks the factor $e^{−γa}$, which the numerator has. The "
    "ratio that follows cancels the two, and is right.",
)
CONDITION_ON_A_LOSS = Cause(
    "zwart-condition-on-a-loss",
    Severity.STEP,
    "The condition on a loss in Section 5",
    "The density (5.21) is conditional on a loss in the cycle, but (5.22) and (5.25) leave out "
    "the division by the chance of one. Without it their terms tend to 0. With it the limit is "
    "$p_1$, as the paper says, so (5.26) and Theorem 3.1 stand.",
)
TIES = Cause(
    "zwart-ties",
    Severity.SCAN,
    "A weak inequality for the cycle maximum in Section 3",
    "Work of exactly $K$ is accepted, so a loss needs a maximum above $K$, as Section 1 has it. "
    "The two events differ only if the work can equal $K$ exactly, which has chance 0 when "
    "service has a density.",
)
CONVENTIONS_FOR_JUMPS = Cause(
    "zwart-conventions-for-jumps",
    Severity.SCAN,
    "The sign and the range of a jump in Section 4",
    "Proposition 4.1 takes a jump to be negative, and large enough to pass 0. The later formulas "
    "give its size as a positive number, and do not repeat the range. Read with those "
    "conventions, they hold.",
)
CYCLE_OF_THE_DAM = Cause(
    "zwart-cycle-of-the-dam",
    Severity.SCAN,
    "The meaning of $N_K$ in Section 6",
    "Section 3 defines $N_K$ under complete rejection. The geometric law holds when it counts the "
    "arrivals in a cycle under partial rejection, the model that the sentence is about. The proof "
    "needs only the bound by $E[N]$, which holds on either reading.",
)
