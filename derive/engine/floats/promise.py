"""The accuracy promise. It imports nothing, so that any command can quote it."""

__all__ = [
    "ABSOLUTE",
    "CATALOGUE_ULP",
    "LARGEST",
    "LARGEST_INTEGER",
    "LOOPED",
    "NEAR_ZERO",
    "OF_INTEGERS",
    "PROMISE",
    "PROMISED_STEPS",
    "RANGE",
    "RELATIVE",
    "SMALLEST",
    "allowance",
    "is_promised",
    "worst_scaled",
]

#: The error is at most `RELATIVE * abs(true value) + ABSOLUTE`,
RELATIVE, ABSOLUTE = 1e-12, 1e-250
#: for inputs that are zero or have these magnitudes.
SMALLEST, LARGEST, LARGEST_INTEGER = 1e-30, 1e30, 1e15
#: A loop keeps that bound to this many steps. Beyond, the bound grows in proportion to the count.
PROMISED_STEPS = 10_000
#: The catalogue's tests measure less than this, times max(1, condition number).
CATALOGUE_ULP = 16


def _short(number: float) -> str:
    return f"{number:g}".replace("e+", "e")


OF_INTEGERS = f" (integers up to {_short(LARGEST_INTEGER)})"
RANGE = f"zero or of magnitude {_short(SMALLEST)} to {_short(LARGEST)}{OF_INTEGERS}"
PROMISE = (
    f"The error is at most {_short(RELATIVE)} * |true value| + {_short(ABSOLUTE)} for inputs that "
    f"are {RANGE}."
)
#: The usual place at which a formula is ill-conditioned.
NEAR_ZERO = "the value is near 0"
LOOPED = f"Past {PROMISED_STEPS:,} terms of a sum or a product, the bound grows with their number."


def allowance(places: str) -> str:
    """The promise for a formula that needs more room. `places` opens the sentence."""
    return (
        f"{PROMISE} {places} the formula is itself ill-conditioned, and that bound is multiplied "
        "by its condition number."
    )


def worst_scaled(ulp: int) -> str:
    return f"The worst error measured was under {ulp} ULP times max(1, condition number)."


def is_promised(value: float, integer: bool) -> bool:
    """Is an input within the range of the promise?"""
    return value == 0 or SMALLEST <= abs(value) <= (LARGEST_INTEGER if integer else LARGEST)
