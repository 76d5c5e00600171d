"""In a snippet of several formulas, a helper has the name of one that uses it."""

import re

import pytest
import sympy as sp

from derive.engine.emit.targets import target
from derive.jobs.export import proved_codes


@pytest.mark.parametrize("language", ["python", "js", "rust", "r", "octave"])
def test_a_helper_is_named_after_the_first_formula_that_needs_it(formula, language):
    x = sp.Symbol("x", positive=True)
    remainder = sp.exp(x) - 1 - x
    formulas = [formula("line", x + 1, x), formula("bend", remainder, x)]
    formulas.append(formula("slope", remainder / x, x))
    text = target(language).snippet(formulas, proved_codes(formulas))
    assert set(re.findall(r"([a-z]+)_phi2", text)) == {"bend"}
