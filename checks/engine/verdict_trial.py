"""Judge many claims of known truth, in seeded batches, and count the verdicts.

    python -m checks.engine.verdict_trial LOG COUNT

It adds a line to LOG for each claim, until COUNT distinct ones are there, so it can be stopped and
started again. A search is cut short after a moment, which needs a system with `setitimer`.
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


def main(log, count):
    rows = [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []
    seen = {row["claim"] for row in rows}
    tally = Counter(f"{row['truth']} {row['verdict']}" for row in rows)
    number = rows[-1]["batch"] if rows else 0
    signal.signal(signal.SIGPROF, _stop)
    gc.set_threshold(100_000, 50, 100)
    with log.open("a", buffering=1) as lines:
        while len(seen) < count:
            for known in batch(number):
                if str(known) in seen:
                    continue
                seen.add(str(known))
                start = time.process_time()
                verdict, reason = _briefly(known)
                tally[f"{known.truth} {verdict}"] += 1
                row = {"batch": number, "family": known.family, "claim": str(known)}
                row |= {"truth": known.truth, "verdict": verdict}
                row["seconds"] = round(time.process_time() - start, 4)
                if verdict not in ("proved", "refuted") or is_fault(known.truth, verdict):
                    row["reason"] = reason
                print(json.dumps(row), file=lines)
            print(f"batch {number}: {len(seen)} claims", dict(sorted(tally.items())), flush=True)
            number += 1


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
