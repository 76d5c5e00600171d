"""A formula file's entries as records."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from derive.engine.formula import Formula
from derive.engine.language.intervals import parse_domain
from derive.jobs.userfile.claims import OwnClaim, own_claim
from derive.jobs.userfile.expressions import Callables
from derive.jobs.userfile.formulas import own_formula
from derive.jobs.userfile.models import ModelEntry
from derive.jobs.userfile.toml_document import Document, Entry, read_document
from derive.system.errors import InputError, TimeLimitError, unknown_name
from derive.system.workers import begin_step, run_limited

__all__ = ["FormulaFile", "load", "read_limited"]

_T = TypeVar("_T")

_READING_SECONDS = 10
_MAX_CALL_DEPTH = 8


@dataclass(frozen=True)
class FormulaFile:
    """The formulas and the claims of one file, by name and in its order."""

    path: Path
    description: str
    formulas: dict[str, Formula]
    claims: dict[str, OwnClaim]
    #: Empty, unless the file's encoding had to be guessed.
    doubt: str = ""

    def formula(self, name: str) -> Formula:
        if name not in self.formulas:
            if members := self.of_model(name):
                listed = ", ".join(each.name for each in members)
                raise InputError(f"{name} is a model: name one of its formulas, {listed}.")
            way_out = f"`lossq list --file {self.path}` shows them all."
            raise unknown_name("formula", name, self.formulas, way_out)
        return self.formulas[name]

    def of_model(self, name: str) -> list[Formula]:
        """Empty unless the file has a model of this name."""
        return [each for key, each in self.formulas.items() if key.startswith(f"{name}.")]


def read_limited(label: str, read: Callable[[], _T]) -> _T:
    """What `read` gives, in a worker process. An entry that takes too long is bad input."""
    try:
        return run_limited(partial(_read, label, read), _READING_SECONDS, label)
    except TimeLimitError as error:
        raise InputError(f"{error}: simplify it.") from None


def _read(label: str, read: Callable[[], _T]) -> _T:
    with _reading(label):
        return read()


@contextmanager
def _reading(label: str) -> Iterator[None]:
    """Inside `read_limited`: one more entry, with a time limit of its own."""
    begin_step(f"{label}: reading it")
    try:
        yield
    except RecursionError:
        raise InputError(f"{label} is nested too deeply: simplify it.") from None


def load(path: str | os.PathLike[str]) -> FormulaFile:
    """Read a formula file. Its expressions are parsed, never executed."""
    with _reading(str(path)):
        document = read_document(Path(path))
    return read_limited(str(path), partial(_records, Path(path), document))


def _records(path: Path, document: Document) -> FormulaFile:
    derived: dict[str, Formula] = {}
    for entry in document.models:
        derived |= _model(entry)
    formulas = _Formulas(document.formulas, derived)
    built = derived | {name: formulas.build(name) for name in formulas.entries}
    _require_distinct_functions(path, built.values())
    claims = {entry.name: _claim(entry, formulas.callables) for entry in document.claims}
    return FormulaFile(path, document.description, built, claims, document.doubt)


def _require_distinct_functions(path: Path, formulas: Iterable[Formula]) -> None:
    """A model's `pool.mean` is exported as `pool_mean`."""
    names: dict[str, str] = {}
    for each in formulas:
        if (other := names.setdefault(each.identifier, each.name)) != each.name:
            raise InputError(
                f"{path}: {other} and {each.name} would both be exported as {each.identifier}: "
                "rename one."
            )


def _model(entry: Entry) -> dict[str, Formula]:
    name, label, keys, parameters, assume, where, means = entry
    with _reading(label):
        domain = parse_domain(parameters, label)
        return ModelEntry(name, label, keys, domain, means, assume, where).formulas()


def _claim(entry: Entry, formulas: Callables) -> OwnClaim:
    with _reading(entry.label):
        return own_claim(
            entry.name,
            (entry.fields["left"], entry.fields["right"]),
            parse_domain(entry.parameters, entry.label),
            relation=entry.fields.get("relation", "="),
            limit=entry.fields.get("limit"),
            description=entry.fields.get("description", ""),
            label=entry.label,
            formulas=formulas,
            assume=entry.assume,
            where=entry.where,
        )


class _Formulas:
    """Formulas may call one another in any order, but not in a circle."""

    def __init__(self, entries: list[Entry], derived: dict[str, Formula]) -> None:
        self.entries = {entry.name: entry for entry in entries}
        self.callables = {name: partial(self.build, name) for name in (*derived, *self.entries)}
        self.built = dict(derived)
        self.waiting: list[str] = []

    def build(self, name: str) -> Formula:
        if name in self.built:
            return self.built[name]
        if name in self.waiting or len(self.waiting) > _MAX_CALL_DEPTH:
            raise InputError(
                f"{' calls '.join([*self.waiting, name])}: formulas cannot call one another in a "
                f"circle, or more than {_MAX_CALL_DEPTH} deep."
            )
        _, label, fields, parameters, assume, where, _ = self.entries[name]
        # Inside its own expression, a formula's name such as `sinh` keeps its built-in meaning.
        others = {key: each for key, each in self.callables.items() if key != name}
        self.waiting.append(name)
        with _reading(label):
            domain, description = parse_domain(parameters, label), fields.get("description", "")
            formula = own_formula(
                name,
                fields["expression"],
                domain,
                description,
                label,
                others,
                assume=assume,
                where=where,
            )
        self.waiting.pop()
        if self.waiting:
            begin_step(f"{self.entries[self.waiting[-1]].label}: reading it")
        self.built[name] = formula
        return formula
