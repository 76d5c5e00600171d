"""One record for each function. The parser, the algebra, the error bounds and the printers read it.

To add a function, add its record to `table`, which is the file to open first.
"""

from derive.engine.functions.record import Function, Need
from derive.engine.functions.table import FUNCTIONS, function_of

__all__ = ["FUNCTIONS", "Function", "Need", "function_of"]
