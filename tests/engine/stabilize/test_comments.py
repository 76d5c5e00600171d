"""A comment in generated code is true of the lines under it."""

import re
from itertools import takewhile
from pathlib import Path

import pytest

GENERATED = Path(__file__).parents[3] / "generated"
POWER = r"exp|pow|\*\*|\^"
#: What a comment may say, and what the lines under it must then hold.
EVIDENCE = {
    "dominant exponential": POWER,
    "largest exponent": POWER,
    "The power is (not close|large)": r"pow|\*\*|\^",
    "two halves": POWER,
    "Taylor remainders": r"phi\d|expm1",
    "expm1 takes its place": "expm1",
    "ivided differences of exp": r"expdd|phi1|expm1",
    "conjugate": r"sqrt|root|hypot",
    "distance from 1": r"log1p|ln_1p",
}
COMMENT = re.compile(r'\s+(#|%|//|/\*|""")')


def indentation(line):
    return len(line) - len(line.lstrip())


def commented_blocks(path):
    """Each comment inside a function, with the lines from there to the end of its block."""
    lines = path.read_text(encoding="utf-8").splitlines()
    for index, line in enumerate(lines):
        if COMMENT.match(line):
            depth = indentation(line)
            block = takewhile(lambda each, at=depth: indentation(each) >= at, lines[index + 1 :])
            yield line, "\n".join(each for each in block if not COMMENT.match(each))


@pytest.mark.parametrize(
    "files", ["python/lossq/*.py", "c/*.h", "js/*.js", "rust/*.rs", "r/*.R", "octave/**/*.m"]
)
def test_what_a_comment_names_is_computed_under_it(files):
    claims = [
        (path.name, comment, code, evidence)
        for path in GENERATED.glob(files)
        for comment, code in commented_blocks(path)
        for words, evidence in EVIDENCE.items()
        if words in comment
    ]
    assert len(claims) > 30
    assert [each for each in claims if not re.search(each[3], each[2])] == []
