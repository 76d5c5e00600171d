"""What a user says about a log."""

from collections.abc import Sequence
from dataclasses import dataclass

from derive.system.errors import unknown_name
from derive.system.fields.headings import UNITS

__all__ = ["MARKS", "Layout"]

MARKS = {"point": ".", "comma": ","}
_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How to read a log. Each argument is the option of `lossq replay` with that name.

    `where` is one `FIELD=VALUE` or several. Without `key` all requests share one bucket, and
    without `cost` each takes one token. Whatever else is None is worked out from the file.
    """

    column: str | None = None
    unit: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_unreadable: bool = False
    key: str | None = None
    cost: str | None = None
    where: str | Sequence[str] = ()
    duration: str | None = None
    duration_unit: str | None = None

    def __post_init__(self) -> None:
        for kind, given, known in (
            ("unit", self.unit, UNITS),
            ("unit", self.duration_unit, UNITS),
            ("date order", self.date_order, _ORDERS),
            ("decimal mark", self.decimal, MARKS),
        ):
            if given is not None and given not in known:
                raise unknown_name(kind, str(given), known)

    @property
    def conditions(self) -> tuple[str, ...]:
        return (self.where,) if isinstance(self.where, str) else tuple(self.where)

    @property
    def mark(self) -> str | None:
        return MARKS.get(self.decimal or "")
