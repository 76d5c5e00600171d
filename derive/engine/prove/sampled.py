"""What is kept of a comparison at listed points, once it has been made."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

__all__ = ["Sampled", "sampled"]


@dataclass(frozen=True)
class Sampled:
    """`what` is a sentence without its full stop. Each point gives its inputs by name."""

    what: str
    points: tuple[dict[str, str], ...]
    case: str = ""


def sampled(what: str, points: Iterable[Mapping[str, object]], case: str = "") -> Sampled:
    written = [{name: _text(value) for name, value in point.items()} for point in points]
    return Sampled(what, tuple(written), case)


def _text(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
