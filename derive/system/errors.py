"""The exceptions that lossq raises on purpose."""

from collections.abc import Iterable

__all__ = [
    "AccuracyError",
    "DerivationError",
    "InputError",
    "LossqError",
    "PrecisionError",
    "StabilizeError",
    "TimeLimitError",
    "WorkerDiedError",
]


class LossqError(Exception):
    """Something could not be established. The command line exits with status 1."""


class InputError(LossqError, ValueError):
    """A `ValueError`: the caller's input breaks a rule. The command line exits with status 2."""


class DerivationError(LossqError):
    """A derivation or a proof that the pipeline depends on did not go through."""


class StabilizeError(LossqError):
    """The stabilizer found no floating-point form for a formula."""


class PrecisionError(LossqError):
    """A high-precision evaluation did not settle within its limit."""


class AccuracyError(LossqError):
    """Code was measured and breaks the accuracy promise, so it was not emitted."""


class TimeLimitError(LossqError):
    """A step on a user's input was stopped."""


class WorkerDiedError(RuntimeError):
    """A worker process crashed or was killed. Unlike a `LossqError`, it says nothing of a task."""

    def __init__(self, status: int | None, last_words: str) -> None:
        super().__init__(status, last_words)
        self.status, self.last_words = status, last_words

    def __str__(self) -> str:
        return f"a worker process ended with status {self.status}.\n{self.last_words}".rstrip()


def quoted(text: str, limit: int = 60) -> str:
    """A user's text for a message: quoted, control characters escaped, cut if long."""
    return repr(text if len(text) <= limit else text[:limit] + "...")


def unknown_name(kind: str, name: str, known: Iterable[str], way_out: str = "") -> InputError:
    """The error for a name that is not among `known`, with the likely intention."""
    from difflib import get_close_matches

    names = list(known)
    wanted = name.lower()
    likely = [each for each in names if wanted in (each.lower(), *each.lower().split("."))]
    likely = likely[:3] or get_close_matches(wanted[:100], names, n=1, cutoff=0.55)
    hint = f" Did you mean {' or '.join(likely)}?" if likely else ""
    way_out = way_out or f"Choose from {', '.join(names)}."
    return InputError(f"unknown {kind} {quoted(name)}.{hint} {way_out}")
