"""For `jobs.userfile.expressions`, until it uses `adopt`."""

import sympy as sp

from derive.engine.algebra.syntax import Syntax
from derive.engine.language.parse.operations import BUILTINS, Builtin

SMOOTH = {
    name: Builtin(lambda *x, name=name: BUILTINS[name].build(*map(Syntax.leaf, x)).value)
    for name in (
        f.__name__ for f in (sp.exp, sp.log, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)
    )
}
