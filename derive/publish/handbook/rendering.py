"""The templates. Whatever is put into one is escaped, unless it is `Markup`."""

from functools import cache
from typing import SupportsFloat

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from derive.engine.language.display.markup import one_line
from derive.publish.counts import SCOPES, VERDICTS, sentence
from derive.publish.handbook import mathml
from derive.publish.statement_wording import Math, Sentence, checked_groups, scope_prose

__all__ = ["render"]


def _typeset(parts: Sentence) -> Markup:
    return Markup().join(
        mathml.wrapping(part) if isinstance(part, Math) else part for part in parts
    )


def _number(value: SupportsFloat | str) -> str:
    """The shortest digits that give the same double. Text says why there is no number."""
    if isinstance(value, str):
        return one_line(value)
    return repr(float(value)).removesuffix(".0").replace("nan", "NaN")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("derive.publish.handbook"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "math": mathml.inline_math,
        "display": mathml.block,
        "prose": mathml.prose,
        "typeset": _typeset,
        "one_line": one_line,
        "sentence": sentence,
        "number": _number,
    }
    environment.globals |= {
        "checked_groups": checked_groups,
        "scope_prose": scope_prose,
        "scopes": SCOPES,
        "verdicts": VERDICTS,
    }
    return environment


def render(template: str, /, **values: object) -> str:
    return _environment().get_template(template).render(values)
