"""Claims written on one line each."""

from derive.engine.language.intervals import parse_domain
from derive.engine.prove import statements
from derive.jobs.userfile.claims import own_claim

INTERVALS = {
    "+": "(0, inf)",
    "0+": "[0, inf)",
    "R": "(-inf, inf)",
    "N": "integer [1, inf)",
    "N0": "integer [0, inf)",
    "unit": "(0, 1)",
}


def parts_of(line):
    """A line reads `left | relation or limit | right | name:interval; ...; condition; ...`."""
    left, link, right, listed = (part.strip() for part in line.split("|"))
    entries = [each.strip() for each in listed.split(";") if each]
    pairs = (each.split(":") for each in entries if ":" in each)
    parameters = {name: INTERVALS.get(interval, interval) for name, interval in pairs}
    limit, _, relation = (
        link.rpartition(",") if "," in link or "->" not in link else (link, "", "=")
    )
    assume = [each for each in entries if ":" not in each]
    return left, right, parameters, {"limit": limit or None, "relation": relation, "assume": assume}


def stated(line, formulas=None):
    left, right, parameters, options = parts_of(line)
    domain = parse_domain(parameters, "claim")
    options |= {"description": "", "label": "claim", "formulas": formulas or {}}
    return own_claim("claim", (left, right), domain, **options).statement


def judged(line, formulas=None):
    found = statements.judge([stated(line, formulas)], depth=statements.MAX_DEPTH)
    assert not found.is_disputed, found.reason
    return found
