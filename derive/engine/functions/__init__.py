"""One record for each function. The parser, the algebra, the error bounds and the printers read it.

To add a function, add its record to `table`, which is the file to open first. The record has its
derivative, its domain, its spelling in each language, and any identities for its differences. If a
language lacks it, write one routine for all of them in `derive.engine.floats.special`, where
`fitted` derives the coefficients. Then give it a row in `checks/engine/special_cases.py`, and pass
`test_operations.py` beside it.
"""

from derive.engine.functions.record import Function, Need
from derive.engine.functions.table import FUNCTIONS, function_of

__all__ = ["FUNCTIONS", "Function", "Need", "function_of"]
