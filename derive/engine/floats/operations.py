"""What a node of the tree can do. Any record of `derive.engine.functions` is an operation too."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Any, Final, NamedTuple

from derive.engine.functions import FUNCTIONS, Function

if TYPE_CHECKING:
    from derive.engine.floats.tree import Test

__all__ = [
    "ABS",
    "ADD",
    "DIV",
    "EXP",
    "EXPDD",
    "EXPM1",
    "LOG",
    "LOG1P",
    "MAX",
    "MIN",
    "MUL",
    "NEG",
    "PHI1",
    "POW",
    "POWERS",
    "POW_BY_LOG",
    "PRODUCT_ERROR",
    "SQRT",
    "SUB",
    "SUM_ERROR",
    "WAVES_OF_SUMS",
    "BasicOperation",
    "Checked",
    "Choice",
    "Compound",
    "Expansion",
    "FinalValue",
    "Integral",
    "Loop",
    "Operation",
    "Polynomial",
    "Remainder",
    "RoutineCall",
    "Scaling",
    "Special",
    "StageShape",
    "is_cheap",
    "word",
]


class BasicOperation(Enum):
    ADD = "add"
    SUB = "sub"
    MUL = "mul"
    DIV = "div"
    NEG = "neg"
    POW = "pow"


class Compound(Enum):
    """Operations that no language has, so that generated code carries a helper for each."""

    #: `expdd(z0, ..., zn)`: the divided difference of exp, on nodes that are at most 0.
    EXPDD = "expdd"
    #: `pow_by_log(base, y, logarithm)`: `base**y` for a rounded base. It is `exp(y * logarithm)`
    #: while the logarithm is within `NEAR`; beyond, the base has the smaller error.
    POW_BY_LOG = "pow_by_log"
    #: What rounding takes from `a + b`, and from `a * b`: exact, but 0 on an overflow.
    SUM_ERROR = "sum_error"
    PRODUCT_ERROR = "product_error"
    #: `pick(x, a, b)`: `a` if `x < 0`, and else `b`. Both are computed. Only printers see it.
    PICK = "pick"
    #: `phi1` within `NEARER`. Only printers see it.
    SMALL_PHI1 = "small_phi1"
    #: A guard's test. Only printers see it.
    IS_INTEGER = "is_integer"
    #: `spread(constant, x)`: the constant, once for each element of `x`. Only printers see it.
    SPREAD = "spread"
    #: `apply(integrand, t, rest)`: the value of the function that the quadrature was given.
    APPLY = "apply"
    #: `nan()`: the result of a rule that did not settle.
    NAN = "nan"


class Special(Enum):
    """Functions that only generated code has. `special.routines` says what each computes."""

    SINPI = "sinpi"
    COSPI = "cospi"
    SINPI_OF_RATIO = "sinpi_of_ratio"
    SIN_OF_SUM = "sin_of_sum"
    COS_OF_SUM = "cos_of_sum"
    PEAK = "peak"
    PAST_PEAK = "past_peak"
    SCALED_EXP = "scaled_exp"
    ERFCX = "erfcx"
    IERFCX = "ierfcx"
    ERFCX_DIFFERENCE = "erfcx_difference"
    ERFC_PAIR = "erfc_pair"
    ERF_STEP = "erf_step"
    ERF_MOMENT = "erf_moment"
    ERF_DIFFERENCE = "erf_difference"
    STIRLING = "stirling"
    STIRLING_FROM_ONE = "stirling_from_one"
    STIRLING_SLOPE = "stirling_slope"
    STIRLING_SLOPE_FROM_ONE = "stirling_slope_from_one"
    STIRLING_DIFFERENCE = "stirling_difference"
    GAMMA_FROM_ONE = "gamma_from_one"
    LGAMMA1P = "lgamma1p"
    LGAMMA_DIFFERENCE = "lgamma_difference"
    DEVIANCE = "deviance"
    RESIDUAL = "residual"
    LOG_ERROR = "log_error"
    IF_FINITE = "if_finite"
    OFF_ZERO = "off_zero"
    LOWERED = "lowered"
    LOWERED_POWER = "lowered_power"
    AT_MOST = "at_most"


class Scaling(Enum):
    """For a number held as a double times a power of 2. `scaling` says what each computes."""

    NEAREST = "nearest"
    BITS_OF = "bits_of"
    SHIFTED = "shifted"
    EXP_BITS = "exp_bits"
    EXP_REST = "exp_rest"


@dataclass(frozen=True)
class Remainder:
    """`phi<order>(z)`: `exp(z)` less its first `order` Taylor terms, over `z**order`.

    `phi1` takes any argument, and the others only those within `NEAR`.
    """

    order: int


@dataclass(frozen=True)
class Polynomial:
    """Of its one argument. Each target evaluates it in the order that is quickest there."""

    #: Highest power first.
    coefficients: tuple[float, ...]


@dataclass(frozen=True)
class Expansion(Polynomial):
    """One that is fitted to `meaning`, a SymPy function, near 0. It is used only there."""

    meaning: Callable[..., Any]


@dataclass(frozen=True)
class RoutineCall:
    """The value of the routine with this name."""

    routine: str


@dataclass(frozen=True)
class Integral:
    """The integral of a routine over a range whose length is the first argument.

    The routine's first parameters are the `distances` that it needs: `t` from the start, and
    `rest` from the end. The other arguments are for its other parameters.
    """

    routine: str
    distances: tuple[str, ...] = ("t",)


@dataclass(frozen=True)
class Choice:
    """Branches, while `passes` work on them. Each case's tested values come before its result."""

    tests: tuple[tuple["Test", ...], ...]
    comments: tuple[str, ...] = field(compare=False)


class StageShape(NamedTuple):
    targets: tuple[str, ...]
    tests: tuple[Any, ...]
    comment: str
    is_exit: bool


@dataclass(frozen=True)
class Loop:
    """A bounded loop, without its values. `loops.LoopParts` puts the two together."""

    index: str
    variables: tuple[str, ...]
    stages: tuple[StageShape, ...]
    comment: str = field(compare=False)

    @property
    def bound(self) -> set[str]:
        return {self.index, *self.variables}.union(*(each.targets for each in self.stages))


@dataclass(frozen=True)
class FinalValue:
    """That of a variable, once the loop that is the only argument has ended."""

    variable: str


@dataclass(frozen=True)
class Checked:
    """An operation that may raise an error or turn complex here. Only printers see it."""

    operation: "Operation"


Operation = (
    BasicOperation
    | Function
    | Compound
    | Special
    | Scaling
    | Remainder
    | Polynomial
    | RoutineCall
    | Integral
    | Choice
    | Loop
    | FinalValue
    | Checked
)

ADD: Final = BasicOperation.ADD
SUB: Final = BasicOperation.SUB
MUL: Final = BasicOperation.MUL
DIV: Final = BasicOperation.DIV
NEG: Final = BasicOperation.NEG
POW: Final = BasicOperation.POW
EXPDD: Final = Compound.EXPDD
POW_BY_LOG: Final = Compound.POW_BY_LOG
SUM_ERROR: Final = Compound.SUM_ERROR
PRODUCT_ERROR: Final = Compound.PRODUCT_ERROR
PHI1: Final = Remainder(1)

# The functions that the stabilizer's own rewrites bring in.
EXP, EXPM1 = FUNCTIONS["exp"], FUNCTIONS["expm1"]
LOG, LOG1P = FUNCTIONS["log"], FUNCTIONS["log1p"]
SQRT, ABS = FUNCTIONS["sqrt"], FUNCTIONS["abs"]
MIN, MAX = FUNCTIONS["min"], FUNCTIONS["max"]

POWERS = (EXP, POW, POW_BY_LOG)
WAVES_OF_SUMS = (Special.SIN_OF_SUM, Special.COS_OF_SUM)


def is_cheap(operation: Operation) -> bool:
    """Does it cost little beside a function call?"""
    return operation in (ADD, SUB, MUL, DIV, NEG, ABS)


def word(operation: Operation) -> str:
    """Its name for a reader, in identifiers and messages."""
    match operation:
        case Function():
            return operation.name
        case Remainder(order):
            return f"phi{order}"
        case Polynomial():
            return "polynomial"
        case Choice():
            return "choice"
        case Loop() | FinalValue():
            return "loop"
        case Checked(inner):
            return word(inner)
        case RoutineCall(routine) | Integral(routine):
            return routine
    return str(operation.value)
