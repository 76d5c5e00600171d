"""Where a formula or a claim comes from."""

from dataclasses import dataclass
from typing import Protocol

__all__ = ["Citation", "Paper"]


@dataclass(frozen=True)
class Paper:
    """An entry of the bibliography."""

    key: str
    authors: tuple[str, ...]
    year: int
    title: str
    #: The journal and its volume, or the series and number of an `institution`'s report.
    series: str
    number: str
    pages: str = ""
    institution: str = ""

    @property
    def venue(self) -> str:
        return f"{self.series} {self.number}, {self.institution or self.pages}".rstrip(", ")

    @property
    def citation(self) -> str:
        """Such as `Berger and Whitt (1992)`."""
        return f"{' and '.join(name.split()[-1] for name in self.authors)} ({self.year})"


class Citation(Protocol):
    """A place in a paper, which has the key `paper`. As text it reads `Zwart (2003), (3.1)`."""

    @property
    def paper(self) -> str: ...

    @property
    def place(self) -> str: ...

    @property
    def work(self) -> Paper: ...
