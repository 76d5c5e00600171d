"""Judge many claims of known truth, in seeded batches, and count the verdicts.

    python -m checks.engine.verdict_trial LOG COUNT

It adds a line to LOG for each claim, until COUNT distinct ones are there, so it can be stopped and
started again, and a second process that starts later shares the work. A search is cut short after
a moment, which needs a system with `setitimer`.
"""

import gc
import json
import signal
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

from hypothesis import HealthCheck, Phase, given, seed, settings

from checks.engine.known_claims import Truth, known_claims
from derive.engine.language.intervals import parse_domain
from derive.engine.prove.statements import judge
from derive.jobs.userfile.claims import own_claim
from derive.system.errors import InputError

BATCH = 4000
SECONDS = 0.08
WRONG = {
    Truth.TRUE: ["refuted"],
    Truth.FALSE: ["proved"],
    Truth.MEANINGLESS: ["proved", "refuted"],
}


def verdict_on(known, depth=1):
    """Also `disputed`, or `refused` if the parser already sees that a part has no value."""
    try:
        claim = own_claim(
            "claim",
            (known.left, known.right),
            parse_domain(known.parameters, "claim"),
            relation=known.relation,
            limit=known.limit,
            description="",
            label="claim",
            formulas={},
            assume=known.assume,
        )
    except InputError as error:
        return "refused", str(error)
    found = judge([claim.statement], depth=depth)
    return "disputed" if found.is_disputed else str(found.verdict), found.reason


def is_fault(truth, verdict):
    return verdict in ("disputed", "error", *WRONG[truth])


class _Stopped(BaseException):
    pass


def _stop(*_):
    raise _Stopped


def _briefly(known):
    try:
        signal.setitimer(signal.ITIMER_PROF, SECONDS, SECONDS)
        try:
            return verdict_on(known)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except _Stopped:
        return "stopped", ""
    except Exception:  # it is logged and counted as a fault, and the trial goes on
        return "error", traceback.format_exc(limit=-5)


def batch(number):
    drawn = []

    @seed(number)
    @settings(
        max_examples=BATCH,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(known_claims())
    def collect(known):
        drawn.append(known)

    collect()
    gc.callbacks.clear()  # Hypothesis leaves one, and a search that is stopped in it would go on
    # Claims that are alike share most of their work, if they are judged together.
    return sorted(drawn, key=lambda known: (known.family, str(known.parameters), known.left))


def rows_in(log):
    """By claim. Two processes may have judged the same one."""
    lines = log.read_text().splitlines() if log.exists() else []
    return {row["claim"]: row for row in map(json.loads, lines)}


def logged(known, number):
    start = time.process_time()
    verdict, reason = _briefly(known)
    row = {"batch": number, "family": known.family, "claim": str(known), "truth": known.truth}
    row |= {"verdict": verdict, "seconds": round(time.process_time() - start, 4)}
    if verdict not in ("proved", "refuted") or is_fault(known.truth, verdict):
        row["reason"] = reason
    return json.dumps(row) + "\n"


def main(log, count):
    signal.signal(signal.SIGPROF, _stop)
    gc.set_threshold(100_000, 50, 100)
    while True:
        rows = rows_in(log)
        tally = Counter(f"{row['truth']} {row['verdict']}" for row in rows.values())
        print(f"{len(rows)} claims", dict(sorted(tally.items())), flush=True)
        if len(rows) >= count:
            return
        number = max((row["batch"] for row in rows.values()), default=-1) + 1
        with log.open("a", buffering=1) as lines:
            for text, known in {str(each): each for each in batch(number)}.items():
                if text not in rows:
                    lines.write(logged(known, number))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
