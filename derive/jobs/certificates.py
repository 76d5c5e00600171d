"""A certificate for each proved equality and limit, and the reason for each that has none."""

import re
import sys
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from derive.engine.algebra.polynomials import TooLargeError
from derive.engine.certificates.scripts import NoCertificateError, certificate
from derive.engine.claim import Claim, Outcome
from derive.engine.prove.assertion import Assertion
from derive.engine.prove.verdicts import Judgement, Verdict
from derive.jobs.output_folder import recorded_texts
from derive.system.errors import TimeLimitError
from derive.system.workers import Progress, run_all, run_limited, silent

__all__ = ["Certificates", "certificates"]

_SECONDS = 60
_MOST_NAME_BYTES = 120
# Python looks beside a script first, so a file with one of these names would hide a module.
_MODULES = """
    cython flint gmpy gmpy2 ipython matplotlib mpmath numpy pytest scipy sitecustomize sympy
    typing_extensions usercustomize
""".split()  # noqa: SIM905
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")  # on Windows
_TAKEN = {name.casefold() for name in (*_MODULES, *sys.stdlib_module_names)}


class Certificates(NamedTuple):
    #: The text of each file that the folder is to hold.
    files: dict[str, str]
    #: By the name of a claim, or of its corrected form: its file, or why it has none.
    written: dict[str, str]
    missing: dict[str, str]


class _Proof(NamedTuple):
    name: str
    file: str
    words: list[str]
    statements: list[Assertion]


def certificates(
    outcomes: Mapping[Claim, Outcome],
    everything: Sequence[Claim],
    folder: Path,
    progress: Progress = silent,
) -> Certificates:
    """The scripts for these outcomes.

    The files are named among `everything` of the same source, and those of its other claims stay.
    """
    stems = _stems(everything)
    proofs = [proof for claim, found in outcomes.items() for proof in _proofs(claim, found, stems)]
    tasks = {each.name: partial(_script, each.words, each.statements) for each in proofs}
    scripts = run_all("Writing certificates", tasks, progress)
    made = Certificates({}, {}, {})
    for each in proofs:
        script = scripts[each.name]
        if isinstance(script, str):
            made.files[each.file], made.written[each.name] = script, each.file
        else:
            made.missing[each.name] = str(script)
    judged = {claim.name for claim in outcomes}
    untouched = [file for name in stems.keys() - judged for file in _files(stems[name])]
    made.files.update(recorded_texts(folder, untouched))
    return made


def _script(words: list[str], statements: list[Assertion]) -> str | Exception:
    try:
        return run_limited(partial(certificate, words, statements), _SECONDS, "the checker")
    except (NoCertificateError, TimeLimitError, TooLargeError) as error:
        return error
    except RecursionError:
        return NoCertificateError("the statement is nested too deeply")


def _proofs(claim: Claim, outcome: Outcome, stems: Mapping[str, str]) -> Iterator[_Proof]:
    printed, corrected = _files(stems[claim.name])
    if outcome.printed.verdict is Verdict.PROVED:
        yield from _proof(claim.name, printed, claim.heading, claim, outcome.printed)
    if outcome.corrected and outcome.corrected.verdict is Verdict.PROVED:
        heading = f"{claim.heading}. This is its corrected form."
        yield from _proof(f"{claim.name}, corrected", corrected, heading, claim, outcome.corrected)


def _proof(
    name: str, file: str, heading: str, claim: Claim, judgement: Judgement
) -> Iterator[_Proof]:
    """Nothing, if the claim has no equality and no limit."""
    chosen = [
        each
        for each in judgement.statements
        if isinstance(each, Assertion) and (each.relation == "=" or each.approach)
    ]
    chosen = [each for each in chosen if each.relation == "="] or chosen
    words = [heading]
    if claim.coverage.covers:
        words.append(f"The statements cover only {claim.text(claim.coverage.covers)}.")
    if cites := "; ".join(map(claim.text, claim.coverage.cites)):
        words.append(f"The title also rests on what is cited, and not checked here: {cites}.")
    if others := len(judgement.statements) - len(chosen):
        words.append(
            f"This script has the claim's equalities and limits. It leaves out {others} other "
            f"{'statement' if others == 1 else 'statements'}, such as an inequality."
        )
    if chosen:
        yield _Proof(name, file, words, chosen)


def _files(stem: str) -> tuple[str, str]:
    """For a claim and for its corrected form. No stem has a dot in it."""
    return f"{stem}.py", f"{stem}.corrected.py"


def _stems(claims: Sequence[Claim]) -> dict[str, str]:
    """Names that are safe in any shell and distinct on any file system."""
    stems, taken = {}, set()
    for claim in claims:
        letters = unicodedata.normalize("NFKC", claim.name)
        plain = "-".join(re.findall(r"\w+", letters.replace(".", "_"))).strip("_-")
        plain = plain.encode()[:_MOST_NAME_BYTES].decode(errors="ignore") or "claim"
        if plain.casefold() in _TAKEN or _DEVICES.fullmatch(plain.casefold()):
            plain += "-claim"
        stem, copies = plain, 1
        while stem.casefold() in taken:
            copies += 1
            stem = f"{plain}-{copies}"
        stems[claim.name] = stem
        taken.add(stem.casefold())
    return stems
