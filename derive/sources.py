"""The papers, and places in them."""

from dataclasses import dataclass

from derive.engine.citations import Paper

__all__ = ["PAPERS", "WORKS", "Paper", "Source"]

#: Those whose statements are audited.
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
_CREDITED = (
    Paper(
        "erlang-1918",
        ("A. K. Erlang",),
        1918,
        "Solution of some problems in the theory of probabilities of significance in automatic "
        "telephone exchanges",
        "The Post Office Electrical Engineers' Journal",
        "10",
        pages="189–197",
    ),
    Paper(
        "engset-1918",
        ("T. Engset",),
        1918,
        "Die Wahrscheinlichkeitsrechnung zur Bestimmung der Wähleranzahl in automatischen "
        "Fernsprechämtern",
        "Elektrotechnische Zeitschrift",
        "39",
        pages="304–306",
    ),
    Paper(
        "jagerman-1974",
        ("D. L. Jagerman",),
        1974,
        "Some properties of the Erlang loss function",
        "The Bell System Technical Journal",
        "53",
        pages="525–551",
    ),
    Paper(
        "halfin-whitt-1981",
        ("S. Halfin", "W. Whitt"),
        1981,
        "Heavy-traffic limits for queues with many exponential servers",
        "Operations Research",
        "29",
        pages="567–588",
    ),
)
#: With those that are only credited for a formula.
WORKS = PAPERS | {paper.key: paper for paper in _CREDITED}


@dataclass(frozen=True)
class Source:
    """`place` reads `(13)`, `Theorem 3.1` or `Section 4.2`; words may follow."""

    paper: str
    place: str

    @property
    def work(self) -> Paper:
        return WORKS[self.paper]

    def __str__(self) -> str:
        return f"{self.work.citation}, {self.place}"
