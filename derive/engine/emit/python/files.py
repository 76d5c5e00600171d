"""Whole Python files: the `lossq` package, and self-contained modules and snippets."""

import json
import keyword
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib.metadata import version
from itertools import chain
from textwrap import indent
from typing import Any

from derive.engine.emit.comments import model_comment
from derive.engine.emit.descriptions import NOTICE
from derive.engine.emit.names import file_stem, function_names
from derive.engine.emit.python.functions import NumPyWriter
from derive.engine.emit.python.library import helpers, imports, is_function, names_in
from derive.engine.emit.python.masks import MaskWriter
from derive.engine.emit.python.scalar import MathWriter
from derive.engine.emit.python.text import docstring
from derive.engine.emit.record import Codes, Loaded, Runner, Target
from derive.engine.floats import operations as ops
from derive.engine.floats.tree import Op, Program
from derive.engine.formula import Formula, Model

__all__ = ["SCALAR_TARGET", "TARGET", "index_entry"]

# A user's module with one of these names would hide another, or be hidden by it.
_TAKEN_MODULES = {*sys.stdlib_module_names, *keyword.kwlist, "derive", "numpy"}

# Without it, `help` spells out every alias in a signature.
_SHORT_HELP = "from __future__ import annotations"

_ON_USE = '''
def __getattr__(name: str) -> ModuleType:
    """A model is imported when it is first used, so that start-up pays for no other."""
    if name in ("simulate", "solve", "testing"):
        raise AttributeError(f"lossq holds formulas alone: write `from derive import {name}`")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")


def __dir__() -> list[str]:
    return list(__all__)
'''

_NOTEBOOK = """
from collections.abc import Mapping
from functools import partial
from typing import Any


def _latex(name: str) -> str:
    import json
    from importlib.resources import files

    index = json.loads(files("lossq").joinpath("catalogue.json").read_text(encoding="utf-8"))
    return next(rf"$\\displaystyle {f['latex']}$" for f in index["formulas"] if f["name"] == name)


def show_as_mathematics(model: str, module: Mapping[str, Any]) -> None:
    for name in module["__all__"]:
        module[name]._repr_latex_ = partial(_latex, f"{model}.{name}")
"""


class _ModuleWriter(NumPyWriter):
    """In a model's own module, names do without the model's."""

    runs_kernel = "_labelled"

    def public_names(self, formulas: Sequence[Formula]) -> dict[Formula, str]:
        return function_names(formulas, self.reserved_for_function, prefix=f"{self._model}.")

    def __init__(self, model: Model, codes: Codes) -> None:
        self._model = model.name
        super().__init__(model.formulas, codes, model.name)

    def private_name(self, word: str) -> str:
        return f"_{word.removeprefix(f'{self._model}_')}"


class _PackageWriter(NumPyWriter):
    """A routine is defined in one module, and the others call it there."""

    runs_kernel = "_labelled"

    def __init__(self, models: Sequence[Model], codes: Codes) -> None:
        self._models = models
        super().__init__([each for model in models for each in model.formulas], codes, "lossq")
        self._in_support = set(self.taken)
        self._homes = {key: self._home(word) for key, word in self.routine_words().items()}
        self._local: dict[str, str] = {}
        self._taken_in = {model.name: set(self._in_support) for model in models}
        for key, word in self.routine_words().items():
            self.taken = self._taken_in[self._homes[key]]
            self._local[key] = self.fresh(word.removeprefix(self._homes[key]))

    def public_names(self, formulas: Sequence[Formula]) -> dict[Formula, str]:
        names = (
            function_names(m.formulas, self.reserved_for_function, f"{m.name}.")
            for m in self._models
        )
        return {formula: name for its in names for formula, name in its.items()}

    def routine_identifiers(self) -> dict[str, str]:
        return {}

    def _home(self, word: str) -> str:
        return max((m.name for m in self._models if word.startswith(f"{m.name}_")), key=len)

    def definitions_in(self, model: Model) -> list[str]:
        self.taken = self._taken_in[model.name] | {each.name for each in self._models}
        self.loops.clear()
        self.identifiers = {
            key: name if self._homes[key] == model.name else f"{self._homes[key]}.{name}"
            for key, name in self._local.items()
        }
        own = [key for key in reversed(self.routines) if self._homes[key] == model.name]
        parts = [*map(self.formula, model.formulas), *map(self.shared_routine, own)]
        return ["\n".join(each) for each in parts]


def _joined(parts: Iterable[str]) -> str:
    """With two blank lines around a function and one around anything else."""
    first, *rest = filter(None, parts)
    text, previous = first, first
    for part in rest:
        gap = "\n\n\n" if is_function(part) or is_function(previous) else "\n\n"
        text, previous = text + gap + part, part
    return text + "\n"


def _name_list(start: str, names: Iterable[str], end: str) -> str:
    return "\n".join([start, *(f"    {name}," for name in names), end])


def _standing_alone(opening: str, writer: NumPyWriter | MaskWriter, *exports: str) -> str:
    """The functions come as early as they can: annotations need only the constants."""
    parts = [*map(writer.formula, writer.formulas), *writer.privates()[::-1]]
    functions = ["\n".join(each) for each in parts]
    carried = list(helpers("\n".join(functions)).values())
    early = max((k + 1 for k, text in enumerate(carried) if not is_function(text)), default=0)
    body = [*carried[:early], *functions, *carried[early:]]
    return _joined([opening, imports("\n".join(body)), *exports, *body])


def _is_kept_short(formula: Formula, program: Program) -> bool:
    """Otherwise it carries the package's helpers. They are for the branches of a published formula,
    and for loops, which in NumPy alone take a hundred times as long on single numbers."""
    operations = (each.operation for each in program.nodes() if isinstance(each, Op))
    if not program.guards or any(isinstance(x, ops.Loop | ops.Integral) for x in operations):
        return False
    return not (formula.source and (program.routines or len(program.branches) > 1))


def _snippet(formulas: Sequence[Formula], codes: Codes) -> str:
    is_short = all(_is_kept_short(each, codes[each].program) for each in formulas)
    writer = MaskWriter(formulas, codes) if is_short else NumPyWriter(formulas, codes)
    return _standing_alone("# Generated by lossq. Needs only NumPy.", writer)


def _files(models: Sequence[Model], codes: Codes) -> dict[str, str]:
    """The `lossq` package, or one self-contained module for a user's model."""
    if len(models) != 1:
        return _package(models, codes)
    (model,) = models
    writer = _ModuleWriter(model, codes)
    text = _standing_alone(
        f"{_opening(model)}\n\n{_SHORT_HELP}", writer, _exports(writer.names.values())
    )
    return {f"{file_stem(models, _TAKEN_MODULES.__contains__)}.py": text}


def _opening(model: Model) -> str:
    return "\n".join([f"# {NOTICE}", *docstring(model_comment(model))])


def _exports(names: Iterable[str]) -> str:
    return _name_list("__all__ = [", sorted(f'"{name}"' for name in names), "]")


def _module(model: Model, functions: list[str], names: list[str], shared: set[str]) -> str:
    """`shared` has the names in the package's support module."""
    code = "\n".join(functions)
    needed = sorted(names_in(code) & shared, key=lambda name: (not name.isupper(), name.lower()))
    others = sorted(set(re.findall(r"\b([a-z]\w*)\._[a-z]", code)))
    own_imports = [
        *([f"from . import {', '.join(others)}"] if others else []),
        "from ._notebook import show_as_mathematics",
        _name_list("from ._support import (", needed, ")"),
    ]
    start = [_opening(model), _SHORT_HELP, imports(code), "\n".join(own_imports), _exports(names)]
    return _joined([*start, *functions, f'show_as_mathematics("{model.name}", globals())'])


def index_entry(formula: Formula) -> dict[str, object]:
    return {
        "name": formula.name,
        "title": formula.title,
        "parameters": list(formula.domain.names),
        "domain": {parameter.name: parameter.interval for parameter in formula.domain},
        "source": str(formula.source or ""),
        "latex": formula.latex(),
    }


def _package(models: Sequence[Model], codes: Codes) -> dict[str, str]:
    """Its index lets `list` and `eval` do without SymPy."""
    writer = _PackageWriter(models, codes)
    functions = {model: writer.definitions_in(model) for model in models}
    from_trees = ["\n".join(each) for each in writer.helpers.values()]
    by_hand = helpers("\n".join(chain(from_trees, *functions.values())))
    support = [*by_hand.values(), *from_trees]
    shared = {*by_hand, *map(writer.helper_name, writer.helpers)}
    index = [index_entry(formula) for model in models for formula in model.formulas]
    opening = f'# {NOTICE}\n"""Helpers that the formulas share."""'
    package = {
        "__init__.py": _top_module(sorted(model.name for model in models)),
        "_notebook.py": f'# {NOTICE}\n"""Display in a notebook."""\n{_NOTEBOOK}',
        "_support.py": _joined([opening, imports("\n".join(support)), *support]),
        "catalogue.json": json.dumps({"notice": NOTICE, "formulas": index}, indent=2) + "\n",
        "py.typed": f"# {NOTICE}\n",
    }
    for model in models:
        names = [writer.names[each] for each in model.formulas]
        package[f"{model.name}.py"] = _module(model, functions[model], names, shared)
    return {f"lossq/{name}": text for name, text in package.items()}


def _top_module(models: Sequence[str]) -> str:
    parts = [
        f'# {NOTICE}\n"""Formulas for finite-buffer queues, accurate in floating point."""',
        "from importlib import import_module\nfrom types import ModuleType\n"
        "from typing import TYPE_CHECKING",
        "if TYPE_CHECKING:\n" + indent(_name_list("from . import (", models, ")"), "    "),
        f'__version__ = "{version("lossq")}"',
        _exports(models),
        _ON_USE.strip(),
    ]
    return _joined(parts)


def _load(code: str, arities: dict[str, int]) -> dict[str, Loaded]:
    namespace: dict[str, Any] = {}
    exec(compile(code, "<lossq export>", "exec"), namespace)
    return {name: namespace[name] for name in arities}


_RUNNER = Runner(None, NumPyWriter.reserved_for_function, _load)
TARGET = Target("python", "Python", _snippet, _files, _RUNNER)
#: For `--scalar`. It has snippets alone, so it is not in the list of targets.
SCALAR_TARGET = replace(
    TARGET,
    snippet=MathWriter.snippet_of,
    runner=Runner(None, MathWriter.reserved_for_function, _load),
)
