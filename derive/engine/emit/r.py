"""R, with nothing beyond its base package. Functions take vectors, and recycle them."""

import re
from collections.abc import Sequence
from typing import ClassVar

from derive.engine.emit.infix import Dialect, Fragment, indented
from derive.engine.emit.interpreters import Interpreter
from derive.engine.emit.names import file_stem
from derive.engine.emit.record import Codes, Runner, Target
from derive.engine.emit.vector_writer import VectorWriter
from derive.engine.emit.writer import PublicFunction, library_of
from derive.engine.floats import operations as ops
from derive.engine.formula import Model

__all__ = ["TARGET"]

_KEYWORDS = """
    break else for function if in next repeat while FALSE TRUE Inf NA NaN NULL NA_character_
    NA_complex_ NA_integer_ NA_real_
"""
_NEVER_WARN = ("cosh", "hypot")
_LIBRARY = {
    **library_of("r"),
    ops.Scaling.NEAREST: "round({})",
    ops.Compound.NAN: "NaN",
    ops.Compound.IS_INTEGER: "{0} == floor({0})",
    ops.Compound.SPREAD: "rep_len({}, length({}))",
}
_SOURCES = {
    "phi1": """
# (exp(z) - 1) / z, which is 1 at z = 0.
$phi1 <- function(z) {
  ifelse(z == 0, 1, expm1(z) / z)
}
""",
    "horner": """
# A polynomial, from its coefficients with the highest power first.
$horner <- function(coefficients, z) {
  Reduce(function(total, coefficient) total * z + coefficient, coefficients, 0)
}
""",
    "expdd_sorted": """
# The same for a matrix with ascending nodes in each row.
$expdd_sorted <- function(z) {
  n <- ncol(z) - 1
  spread <- z[, n + 1] - z[, 1]
  value <- rep(NaN, nrow(z))

  wide <- which(spread > 2 * n)
  if (length(wide) > 0) {
    upper <- $expdd_sorted(z[wide, -1, drop = FALSE])
    lower <- $expdd_sorted(z[wide, -(n + 1), drop = FALSE])
    value[wide] <- (upper - lower) / spread[wide]
  }

  # Close nodes: the Taylor series about the least, whose terms are all positive.
  close <- which(spread <= 2 * n)
  gaps <- z[close, -1, drop = FALSE] - z[close, 1]
  h <- 0 * gaps + 1
  k <- n
  weight <- 1 / prod(seq_len(n))
  term <- total <- weight
  while (any(term > 1e-17 * total)) {
    last <- 0
    for (j in seq_len(n)) {
      last <- h[, j] <- last + gaps[, j] * h[, j]
    }
    k <- k + 1
    weight <- weight / k
    term <- weight * last
    total <- total + term
  }
  value[close] <- exp(z[close, 1]) * total
  value
}
""",
    "expdd": """
# The divided difference of exp on these nodes.
$expdd <- function(...) {
  top <- pmax(...)
  z <- do.call(cbind, lapply(list(...), function(node) as.vector(node - top)))
  z <- matrix(z[order(row(z), z)], nrow(z), ncol(z), byrow = TRUE)
  exp(top) * $expdd_sorted(z)
}
""",
}
# R looks past a variable for a function of the same name, so only functions could hide these.
_CALLED = re.findall(r"(\w+)\(", " ".join([*_LIBRARY.values(), *_SOURCES.values()]))
_ALSO_CALLED = "any c cbind ifelse max seq_len suppressWarnings which"

_SERVER = """
options(warn = 2)
input <- file("stdin", "r")
as_double <- function(hex) {
  bytes <- strtoi(substring(hex, seq(1, 15, 2), seq(2, 16, 2)), 16L)
  readBin(as.raw(bytes), "double", endian = "big")
}
answer <- function(line) {
  words <- strsplit(line, " ", fixed = TRUE)[[1]]
  if (words[1] == "load") {
    snippet <<- new.env(parent = baseenv())
    sys.source(substring(line, 6), snippet)
    return("")
  }
  value <- do.call(snippet[[words[2]]], lapply(words[-(1:2)], as_double))
  stopifnot(length(value) == 1)
  paste(writeBin(as.double(value), raw(), endian = "big"), collapse = "")
}
while (length(line <- readLines(input, 1)) > 0) {
  failed <- function(error) paste("error", gsub("[[:space:]]", " ", conditionMessage(error)))
  writeLines(tryCatch(paste("ok", answer(line)), error = failed))
  flush(stdout())
}
"""


class _RWriter(VectorWriter):
    # Users often have a `pi` of their own, such as a stationary distribution.
    dialect = Dialect(
        "Inf",
        "is.finite({})",
        both="&",
        either="|",
        power="^",
        point="",
        pi="base::pi",
        log_two="log(2)",
        largest=".Machine$double.xmax",
    )
    usage = "Arguments are recycled. Input outside the domain gives NaN, and NA gives NA or NaN."
    comment_mark = "#"
    private_prefix = "."  # which `ls()` does not show
    library: ClassVar = _LIBRARY
    sources = _SOURCES
    keywords = frozenset(_KEYWORDS.split())
    special_functions = frozenset([*_CALLED, *_ALSO_CALLED.split()])
    indent = 2
    assignment = "{} <- {}"
    element = "{}[{}]"
    places = "which({})"
    blank = "ifelse({}, 0, NaN)"
    negation = "!"
    nan_like = "NaN * {}"
    true_like = "rep(TRUE, length({}))"
    false = "FALSE"
    continuation = ""
    counting = "for ({index} in as.double(seq_len(max(0, {steps}, na.rm = TRUE)))) {{"
    counting_to = "for ({index} in as.double(seq_len({steps}))) {{"
    closure = "function({t}, {rest}) {}"
    closing = "}"
    if_any = "if (any({}, na.rm = TRUE)) {{"
    leaving = ("if (!any({}, na.rm = TRUE)) break",)

    def call(self, operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
        match operation:
            case ops.Checked(ops.POW):
                base, exponent = (
                    x if re.fullmatch(r"[\w.\[\]]+", x) else f"({x})" for x in arguments
                )
                return f"suppressWarnings({base}^{exponent})"
            case ops.Checked(inner) if ops.word(inner) in _NEVER_WARN:
                return self.call(inner, arguments)
            case ops.Checked(inner):
                text = self.call(inner, arguments)
                return f"suppressWarnings({text if isinstance(text, str) else text.text})"
            case ops.Polynomial():
                listed = self.coefficients(operation)
                return f"{self.helper('horner')}(c({listed}), {arguments[0]})"
        return super().call(operation, arguments)

    def ending(self, value: str, name: str) -> list[str]:
        return [value]

    def private(self, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
        return [
            *self.heading(f"{name} <- function({', '.join(parameters)}) {{"),
            *indented(body, self.indent),
            "}",
        ]

    def public(self, function: PublicFunction) -> list[str]:
        """Not in roxygen's style, since that would run any R code in a user's description."""
        definition = self.private(function.name, function.parameters, function.body)
        return [*self.comment(function.comment), *definition]


def _files(models: Sequence[Model], codes: Codes) -> dict[str, str]:
    stem = file_stem(models, lambda _: False)
    return {f"{stem}.R": _RWriter.for_models(models, codes, stem).module(models)}


# Rscript takes a script as one argument for each line.
_LINES = [word for line in _SERVER.strip().splitlines() for word in ("-e", line)]
_R = Interpreter(("Rscript", "--vanilla", "--default-packages=base", *_LINES), ".R", "3.5")
_RUNNER = Runner("Rscript", _RWriter.reserved_for_function, _R.load)
TARGET = Target("r", "R", _RWriter.snippet_of, _files, _RUNNER)
