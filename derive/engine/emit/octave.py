"""Octave, in the syntax that it shares with MATLAB. Functions take arrays, and broadcast them."""

import re
from collections.abc import Sequence
from typing import ClassVar

from derive.engine.emit.comments import model_comment
from derive.engine.emit.descriptions import NOTICE
from derive.engine.emit.infix import Dialect, Fragment, indented
from derive.engine.emit.interpreters import Interpreter
from derive.engine.emit.names import file_stem
from derive.engine.emit.record import Codes, Runner, Target
from derive.engine.emit.vector_writer import VectorWriter
from derive.engine.emit.writer import PublicFunction, library_of, paragraphs
from derive.engine.floats import operations as ops
from derive.engine.formula import Model

__all__ = ["TARGET"]

_KEYWORDS = """
    ans arguments break case catch classdef continue do else elseif end end_try_catch
    end_unwind_protect endarguments endclassdef endenumeration endevents endfor endfunction endif
    endmethods endparfor endproperties endspmd endswitch endwhile enumeration events for function
    global if methods nargin nargout otherwise parfor persistent properties return spmd switch try
    until unwind_protect unwind_protect_cleanup varargin varargout while
"""
_SEVERAL = "Paste these functions at the end of a MATLAB script, or load them with Octave's source."
_NEVER_COMPLEX = ("sin", "cos", "tan", "cosh", "hypot", "gamma")
_LONGEST_NAME = 63  # in MATLAB
_LIBRARY = {
    **library_of("octave"),
    ops.Scaling.NEAREST: "round({})",
    ops.Compound.NAN: "NaN",
    ops.Compound.IS_INTEGER: "{0} == floor({0})",
    ops.Compound.SPREAD: "{} + zeros(size({}))",
}
_SOURCES = {
    "phi1": """
function value = $phi1(z)
    % (exp(z) - 1) / z, which is 1 at z = 0.
    value = expm1(z) ./ z;
    value(z == 0) = 1;
end
""",
    "min": """
function value = $min(a, b)
    % Unlike min, this keeps a NaN.
    value = min(a, b);
    value(isnan(a) | isnan(b)) = NaN;
end
""",
    "max": """
function value = $max(a, b)
    % Unlike max, this keeps a NaN.
    value = max(a, b);
    value(isnan(a) | isnan(b)) = NaN;
end
""",
    "real_part": """
function value = $real_part(z)
    % NaN in place of a complex number, one of which would make the whole array complex.
    value = real(z);
    value(imag(z) ~= 0) = NaN;
end
""",
    "real_power": """
function value = $real_power(x, y)
    % x .^ y, which for a negative x can turn complex even where y is whole.
    value = abs(x) .^ y;
    odd = x < 0 & mod(y, 2) == 1;
    value(odd) = -value(odd);
    value(x < 0 & y ~= floor(y)) = NaN;
end
""",
    "expdd_sorted": """
function value = $expdd_sorted(z)
    % The divided difference of exp on each row, whose nodes ascend.
    n = size(z, 2) - 1;
    spread = z(:, end) - z(:, 1);
    value = NaN(size(spread));

    wide = spread > 2 * n;
    if any(wide)
        above = $expdd_sorted(z(wide, 2:end));
        below = $expdd_sorted(z(wide, 1:n));
        value(wide) = (above - below) ./ spread(wide);
    end

    % Close nodes: the Taylor series about the least, whose terms are all positive.
    near = spread <= 2 * n;
    gaps = z(near, 2:end) - z(near, 1);
    h = ones(size(gaps));
    k = n;
    weight = 1 / prod(1:n);
    term = weight;
    total = weight;
    while n > 0 && any(term > 1e-17 * total)
        h = cumsum(gaps .* h, 2);
        k = k + 1;
        weight = weight / k;
        term = weight * h(:, n);
        total = total + term;
    end
    value(near) = exp(z(near, 1)) .* total;
end
""",
    "expdd": """
function value = $expdd(varargin)
    % The divided difference of exp on these nodes.
    z = cellfun(@(node) node(:), varargin, 'UniformOutput', false);
    z = sort([z{:}], 2);
    top = z(:, end);
    value = reshape(exp(top) .* $expdd_sorted(z - top), size(varargin{1}));
end
""",
}
# A variable hides a function of its name, but only within its own function.
_IN_FORMULAS = [
    *re.findall(r"(\w+)\(", " ".join(_LIBRARY.values())),
    *("Inf", "NaN", "double", "false", "find", "isfinite", "ones", "pi", "polyval", "true"),
    *("deal", "max", "nnz", "realmax", "reshape"),
]
_IN_HELPERS = "any cellfun cumsum imag isnan mod prod real reshape sort"
_IN_POLYVAL = "class isa isempty isfloat isvector numel"
# The operators call these, and a file of one of their names would take its place.
_OPERATORS = "and eq ge gt le lt minus mrdivide mtimes ne not or plus power rdivide times uminus"

# `fgetl` would wait for the first character of the next line.
_SERVER = """
while true
    request = input('', 's');
    try
        if strncmp(request, 'load', 4)
            warning('error', 'Octave:language-extension');
            source(request(6:end));
            reply = 'ok';
        else
            words = regexp(request, ' ', 'split');
            inputs = cellfun('hex2num', words(3:end), 'UniformOutput', false);
            value = feval(words{2}, inputs{:});
            reply = 'error the result is not one real number';
            if isreal(value) && isscalar(value)
                reply = ['ok ' num2hex(value)];
            end
        end
    catch fault
        reply = ['error ' regexprep(fault.message, '\\s', ' ')];
    end
    warning('off', 'Octave:language-extension');
    disp(reply);
    fflush(stdout);
end
"""


class _OctaveWriter(VectorWriter):
    dialect = Dialect(
        "Inf",
        "isfinite({})",
        both="&",
        either="|",
        power=" .^ ",
        signs={"*": ".*", "/": "./", "!=": "~="},
        point="",
        pi="pi",
        log_two="log(2)",
        largest="realmax",
    )
    usage = "Real arrays are broadcast. Input outside the domain, or NaN, gives NaN."
    comment_mark = "%"
    private_prefix = "lossq_"
    library: ClassVar = _LIBRARY
    sources = _SOURCES
    keywords = frozenset([*_KEYWORDS.split(), *_IN_FORMULAS])
    special_functions = frozenset(f"{_IN_HELPERS} {_IN_POLYVAL} {_OPERATORS} Contents".split())
    indent = 4
    assignment = "{} = {};"
    element = "{}({})"
    places = "find({})"
    blank = "0 ./ {}"
    negation = "~"
    nan_like = "NaN(size({}))"
    true_like = "true(size({}))"
    false = "false"
    continuation = " ..."
    counting = "for {index} = 1:max([0; reshape({steps}, [], 1)])"
    counting_to = "for {index} = 1:{steps}"
    closure = "@({t}, {rest}) {}"
    closing = "end"
    if_any = "if nnz({})"
    leaving = ("if ~nnz({})", "    break", "end")

    def private_name(self, word: str) -> str:
        name = super().private_name(word)
        room = _LONGEST_NAME - len("_99")
        return name if len(name) <= room else f"{name[: room // 2]}_{name[-(room // 2 - 1) :]}"

    def comment(self, lines: Sequence[str]) -> list[str]:
        """With this mark in it, `help` would hand the text to Texinfo."""
        return super().comment([line.replace("-*-", "- * -") for line in lines])

    def described(self, words: str, definition: list[str]) -> list[str]:
        start = 1 + next(k for k, line in enumerate(definition) if line.endswith(")"))
        return [*definition[:start], *indented(self.remark(words)), *definition[start:]]

    def call(self, operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
        match operation:
            case ops.Checked(ops.POW):
                return self.invocation(self.helper("real_power"), arguments)
            case ops.Checked(inner) if ops.word(inner) in _NEVER_COMPLEX:
                return self.call(inner, arguments)
            case ops.Checked(inner) if ops.word(inner) == "lgamma":  # MATLAB's would raise
                return self.call(inner, [f"abs({arguments[0]})"])
            case ops.Checked(inner):
                return f"{self.helper('real_part')}({self.call(inner, arguments)})"
            case ops.Polynomial():
                return f"polyval([{self.coefficients(operation)}], {arguments[0]})"
        return super().call(operation, arguments)

    def as_doubles(self, parameters: Sequence[str]) -> list[str]:
        """Before any test, since a comparison with a single is made in single precision."""
        doubles = ", ".join(f"double({each})" for each in parameters)
        if len(parameters) == 1:
            return [f"{parameters[0]} = {doubles};"]
        return [f"[{', '.join(parameters)}] = deal({doubles});"]

    def spread(self, constant: str, like: str) -> str:
        maker = {"0": "zeros", "1": "ones", "NaN": "NaN"}.get(constant)
        return f"{maker}(size({like}))" if maker else super().spread(constant, like)

    def ending(self, value: str, name: str) -> list[str]:
        return [] if value == name else [self.assignment.format(name, value)]

    def private(self, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
        head = f"function {self.result_name(parameters)} = {name}({', '.join(parameters)})"
        return [*self.heading(head), *indented("\n".join(body).rstrip().splitlines()), "end"]

    def public(self, function: PublicFunction, notice: str = "Generated by lossq.") -> list[str]:
        """The comment is the first in its file, so that `help` shows it."""
        body = [*self.comment([*function.comment, "", notice]), "", *function.body]
        return self.private(function.name, function.parameters, body)

    def snippet(self) -> str:
        """With one formula, it is that function's file."""
        functions = [*map(self.public, self.functions())]
        advice = self.remark(_SEVERAL) if len(functions) > 1 else []
        return paragraphs(advice, *functions, *self.privates()[::-1])

    def files(self, models: Sequence[Model]) -> dict[str, str]:
        """MATLAB wants a file for each function. It hides those in `private`."""
        seen: set[str] = set()
        for formula, name in self.names.items():
            while name.lower() in seen:  # some file systems ignore case
                name += "_"
            self.names[formula] = name
            seen.add(name.lower())
        notice, contents = self.comment([NOTICE]), []
        for model in models:
            contents += ["%", *self.comment(model_comment(model)), "%"]
            contents += [f"%   {self.names[each]}" for each in model.formulas]
        files = {"Contents.m": paragraphs([*notice, *contents])}
        for function in map(self.function, self.formulas):
            files[f"{function.name}.m"] = paragraphs(self.public(function, NOTICE))
        for lines in self.privates():
            for text in re.split(r"\n+(?=function )", "\n".join(lines)):
                name = text.partition("= ")[2].partition("(")[0]
                files[f"private/{name}.m"] = paragraphs(notice, [text])
        return files


def _files(models: Sequence[Model], codes: Codes) -> dict[str, str]:
    stem = file_stem(models, lambda _: False)
    return _OctaveWriter.for_models(models, codes, stem).files(models)


_COMMAND = ("octave-cli", "--norc", "--no-history", "--no-line-editing", "--quiet")
_OCTAVE = Interpreter((*_COMMAND, "--eval", _SERVER), ".m", "4.2")
_RUNNER = Runner("octave-cli", _OctaveWriter.reserved_for_function, _OCTAVE.load)
TARGET = Target("octave", "Octave/MATLAB", _OctaveWriter.snippet_of, _files, _RUNNER)
