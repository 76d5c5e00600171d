"""Put nonsense in place of every result that the papers take from the models."""

import sys
from contextlib import contextmanager
from types import FunctionType, ModuleType, NoneType

import pytest
import sympy as sp

from derive.derivation.volterra.workload import total
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.formula import Formula
from derive.engine.language.display.notation import Notation
from derive.engine.prove.statements import Statement

_MODELS = ("derive.models", "derive.derivation")
#: These solve the equations that a row brings, and are no model.
_TOOLS = "derive.derivation.equations"
#: Results that have a name and no formula. A row that holds whatever they are is not about them.
_NAMED_RESULTS = (total,)
_NO_RESULT = (str, int, float, dict, type, NoneType, Domain, Parameter, Notation, Statement)


class Nonsense:
    """Each result becomes a number of its own, from 42 on. `given` holds those that were read.

    A constant has every symmetry, so the `lopsided` kind also weighs each symbol differently.
    """

    def __init__(self, lopsided):
        self.lopsided, self.given = lopsided, {}

    def real(self, value):
        """What this stands for."""
        if isinstance(value, _Spoiled):
            return value._real
        if isinstance(value, sp.Expr):
            return next((true for true, fake in self.given.items() if fake == value), value)
        return value

    def instead_of(self, value):
        if isinstance(value, sp.Expr):
            fake = sp.Integer(42 + len(self.given))
            if self.lopsided:
                symbols = sorted(value.free_symbols, key=str)
                fake = -fake - sum(weight * each for weight, each in enumerate(symbols, 2))
            return self.given.setdefault(value, fake)
        if type(value) in (list, tuple):
            return type(value)(map(self.instead_of, value))
        return value if isinstance(value, _NO_RESULT) else _Spoiled(value, self)


class _Spoiled:
    """A module, a function or a record, whose expressions read as nonsense."""

    def __init__(self, real, nonsense):
        self._real, self._nonsense = real, nonsense

    def __getattr__(self, name):
        value = getattr(self._real, name)
        return value if isinstance(value, sp.Symbol) else self._nonsense.instead_of(value)

    def __call__(self, *arguments, **options):
        # A model that caches is handed its own results back, so that it keeps no nonsense.
        caches = hasattr(self._real, "cache_info")
        real = [
            self._nonsense.real(each) if caches or isinstance(each, _Spoiled) else each
            for each in arguments
        ]
        return self._nonsense.instead_of(self._real(*real, **options))

    def __iter__(self):
        return map(self._nonsense.instead_of, self._real)

    def __getitem__(self, key):
        return self._nonsense.instead_of(self._real[key])


def _is_model(value):
    if type(value) is tuple:
        return any(map(_is_model, value))
    if isinstance(value, ModuleType):
        home = value.__name__
    elif isinstance(value, FunctionType) or hasattr(value, "cache_info"):
        home = value.__module__
    else:
        return isinstance(value, Formula) or any(value is each for each in _NAMED_RESULTS)
    return home.startswith(_MODELS) and home != _TOOLS


@contextmanager
def _nonsense_for_the_models(lopsided, modules):
    """The papers' caches are passed by, so that they neither hide the nonsense nor keep it."""
    nonsense = Nonsense(lopsided)
    with pytest.MonkeyPatch.context() as patch:
        for module in modules:
            for name, value in list(vars(module).items()):
                if _is_model(value):
                    patch.setattr(module, name, _Spoiled(value, nonsense))
                elif hasattr(value, "cache_info") and value.__module__.startswith("derive.papers."):
                    patch.setattr(module, name, value.__wrapped__)
        yield nonsense


def weakness(statements, modules=None):
    """Why a proof of these statements says nothing about the model, or None if it does."""
    if modules is None:
        modules = [each for name, each in sys.modules.items() if name.startswith("derive.papers.")]
    is_vacuous = all(map(_is_vacuous, statements()))
    for lopsided in (False, True):
        with _nonsense_for_the_models(lopsided, modules) as nonsense:
            try:
                spoiled = statements()
                if not nonsense.given:
                    return "it compares a thing with itself" if is_vacuous else None
                if not all(each.proof() for each in spoiled):
                    return None
            except Exception:
                if nonsense.given:  # the row cannot even be built: 42 has no limit, root or series
                    return None
                raise
    return "it is still proved with nonsense in place of the model"


def _is_vacuous(statement):
    return isinstance(statement, Statement) and statement.is_vacuous
