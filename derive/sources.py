"""The papers, and places in them."""

from dataclasses import dataclass

from derive.engine.citations import Paper

__all__ = ["PAPERS", "Paper", "Source"]


PAPERS = {
    paper.key: paper
    for paper in (
        Paper(
            "berger-whitt-1992",
            ("A. W. Berger", "W. Whitt"),
            1992,
            "The Brownian approximation for rate-control throttles and the G/G/1/C queue",
            "Discrete Event Dynamic Systems",
            "2",
            pages="7–60",
        ),
        Paper(
            "bekker-2004",
            ("R. Bekker",),
            2004,
            "Finite-buffer queues with workload-dependent service and arrival rates",
            "SPOR-Report",
            "2004-01",
            institution="Technische Universiteit Eindhoven",
        ),
        Paper(
            "zwart-2003",
            ("A. P. Zwart",),
            2003,
            "Loss rates in the M/G/1 queue with complete rejection",
            "SPOR-Report",
            "2003-27",
            institution="Technische Universiteit Eindhoven",
        ),
        Paper(
            "whitt-2004",
            ("W. Whitt",),
            2004,
            "Heavy-traffic limits for loss proportions in single-server queues",
            "Queueing Systems",
            "46",
        ),
        Paper(
            "szczotka-1992",
            ("W. Szczotka",),
            1992,
            "A distributional form of Little's law in heavy traffic",
            "The Annals of Probability",
            "20",
        ),
    )
}


@dataclass(frozen=True)
class Source:
    """`place` reads `(13)`, `Theorem 3.1` or `Section 4.2`; words may follow."""

    paper: str
    place: str

    @property
    def work(self) -> Paper:
        return PAPERS[self.paper]

    def __str__(self) -> str:
        return f"{self.work.citation}, {self.place}"
