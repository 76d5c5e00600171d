"""Why each false statement of Bekker (2004) is false."""

from derive.engine.findings import Cause, Severity

CONSTANT_WITHOUT_ATOM = Cause(
    "bekker-constant-without-atom",
    Severity.RESULT,
    "The constant of Theorem 3.2 for a queue that never empties",
    "Theorem 3.2 compares two queues with the same ratio of arrival rate to speed. It finds that "
    "$v_1/v_2 = C r_2/r_1$, and sets $C = 1$ where there is no atom at 0. The level-crossing "
    "equation is then homogeneous, so it fixes each density only up to a factor, and the two "
    "factors must give each density the total 1. That makes $C$ the mean arrival rate of the "
    "first queue over that of the second, which need not be 1. The shape of the ratio, the "
    "equality (3) at arrivals and the case with an atom all stand. Section 7.3 repeats the "
    "theorem for a random barrier, and no other result uses this case.",
)
SIGN_OF_THE_DRIFT = Cause(
    "bekker-sign-of-the-drift",
    Severity.MISPRINT,
    "The sign of the drift in Section 2",
    "The server removes work, so the derivative between jumps needs a minus sign. Every later "
    "equation has the work falling.",
)
COROLLARY_LEVELS = Cause(
    "bekker-corollary-levels",
    Severity.MISPRINT,
    "Two letters for one level in Corollary 7.3",
    "The corollary states the tail at $x$, while its constant is an integral up to $b$. They are "
    "one level, as in its proof.",
)
MIRRORED_RATES = Cause(
    "bekker-mirrored-rates",
    Severity.MISPRINT,
    "The rates of the mirrored dam in the proof of Corollary 7.3",
    "The first display takes the rates at $x$, where the mirrored dam has them at $b − x$. The "
    "next display has them right, and the corollary stands.",
)
RANDOM_PARTIAL_RULE = Cause(
    "bekker-random-partial-rule",
    Severity.MISPRINT,
    "The rule of partial rejection at a random barrier",
    "The printed rule counts the work found twice, so it can add more than the customer brings. "
    "The printed kernel is that of the right rule.",
)
REACH_OF_TRUNCATION = Cause(
    "bekker-reach-of-truncation",
    Severity.STEP,
    "The reach of Theorem 4.1 in Remark 4.1",
    "A rule that meets (15) can leave work above $K$, as impatience does. Its law below $K$ is "
    "then proportional to the infinite queue's, but with another constant than that of (12). "
    "Corollary 6.1, the one use of the remark, has the right form.",
)
NAME_OF_THE_DECREMENT = Cause(
    "bekker-name-of-the-decrement",
    Severity.SCAN,
    "The words for $A$ after (2)",
    "The text calls $A$ the time between arrivals. It has just defined $A$ as the work done in "
    "that time, and each determines the other. With that definition (2) holds.",
)
TIES = Cause(
    "bekker-ties",
    Severity.SCAN,
    "Strict and weak inequalities at a barrier",
    "Section 5 has a weak inequality where a strict one is needed, and Section 6 the reverse. The "
    "difference matters only if the work can equal the level exactly, which has chance 0 when "
    "service has a density.",
)
MISSING_TILDE = Cause(
    "bekker-missing-tilde",
    Severity.SCAN,
    "A tilde after (23)",
    "The atom is that of the mirrored dam, as elsewhere in the section. Our copy has probably "
    "lost the tilde.",
)
RANGE_UNDER_IMPATIENCE = Cause(
    "bekker-range-under-impatience",
    Severity.SCAN,
    "The range of the law under impatience in Section 7.1",
    "The formula is given no range. It comes from (26), which is stated up to $K$, and there it "
    "holds.",
)
