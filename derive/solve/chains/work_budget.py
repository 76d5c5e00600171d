"""How much work a solve may take. It is estimated beforehand, so that a refusal is quick."""

from derive.system.errors import InputError

__all__ = ["WorkLimitError", "afford"]

_MOST_NANOSECONDS = 2e10
_MOST_BYTES = 5e8


class WorkLimitError(InputError):
    """The model is valid, but solving it would take too long."""


def afford(nanoseconds: float, memory: float = 0.0) -> None:
    """The costs are nominal, so that what is refused does not depend on the machine."""
    if (excess := max(nanoseconds / _MOST_NANOSECONDS, memory / _MOST_BYTES)) > 1:
        raise WorkLimitError(
            f"this model needs at least {max(excess, 1.1):.2g} times the work or memory that is "
            "allowed: give a smaller capacity, fewer phases or fewer tokens a tick."
        )
