"""For the languages that compute one value at a time: guards, branches and early returns."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import ClassVar, NamedTuple

from derive.engine.emit.infix import LOOSEST, WIDTH, Fragment, InfixPrinter, broken, indented
from derive.engine.emit.statement_writer import StatementWriter
from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import variables
from derive.engine.floats.domain_tests import may_be_undecided
from derive.engine.floats.helper_routines import quick_helper
from derive.engine.floats.passes.expansions import (
    with_phi1_written_out,
    with_polynomials_written_out,
)
from derive.engine.floats.passes.layout import (
    Cases,
    CodeBlock,
    CodeCase,
    CodeLayout,
    CodeLoop,
    CodeStage,
    CodeStep,
)
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.pruning import pruned
from derive.engine.floats.passes.sign_tests import with_early_tests
from derive.engine.floats.passes.statements import Style
from derive.engine.floats.special.drafts import Draft
from derive.engine.floats.tree import Guard, Node, Op, Var, walk

__all__ = ["Rule", "ScalarWriter", "block_comment", "is_table", "with_body"]

_MOST_TERMS = 8
_SHORT_CHOICE = 80  # characters
_IN_PLACE: dict[ops.Operation, str] = {ops.ADD: "+=", ops.SUB: "-=", ops.MUL: "*=", ops.DIV: "/="}


class Rule(NamedTuple):
    """A test in code, and the same in words: what the parameter must be."""

    test: str
    parameter: str
    words: str
    #: The opposite test, if NaN would not show that the rule is broken.
    failure: str = ""


def block_comment(lines: Sequence[str], opening: str = "/*") -> list[str]:
    """No line can close the comment, open another, or end in the trigraph for a backslash."""
    safe = [line.replace("*/", "* /").replace("/*", "/ *").replace("??/", "?? /") for line in lines]
    if len(safe) == 1:
        return [f"{opening} {safe[0]} */"]
    return [opening, *(f" * {line}".rstrip() for line in safe), " */"]


def with_body(head: str, body: Sequence[str]) -> list[str]:
    """A function in braces, from the line that opens it."""
    first, *rest = [head] if len(head) <= WIDTH else broken(head, WIDTH - 8)
    return [first, *indented(rest, 8), *indented(body), "}"]


def is_table(operation: ops.Operation) -> bool:
    """Is it a polynomial with too many terms to read as one expression?"""
    return isinstance(operation, ops.Polynomial) and len(operation.coefficients) > _MOST_TERMS


def _by_horner(coefficients: Sequence[float], z: str, number: Callable[[float], str]) -> str:
    """With the constant term first, so that the brackets close together."""
    z = z if z.isidentifier() else f"({z})"
    highest, *others = coefficients
    text = number(highest)
    for index, each in enumerate(others):
        if index == 0 and each:
            text = f"{number(each)} {'-' if highest < 0 else '+'} {number(abs(highest))} * {z}"
        else:
            text = f"{number(each)} + {z} * ({text})" if each else f"{z} * ({text})"
    return text


@lru_cache(maxsize=1024)
def _arranged(definition: Definition, is_tuned: bool) -> Definition:
    tree, hints = definition.tree, dict(definition.hints)
    used = {node.operation for node in walk(tree) if isinstance(node, Op)}
    if is_tuned:
        tree = with_early_tests(tree, definition.facts)
    elif ops.PHI1 in used:
        tree = pruned(with_phi1_written_out(tree, hints), definition.facts, hints)
    if is_tuned and any(isinstance(each, ops.Polynomial) for each in used):
        tree = with_polynomials_written_out(tree, hints)
    return replace(definition, tree=tree, hints=hints)


def _with_tests(stages: Sequence[CodeStage]) -> list[CodeStage]:
    """A variable that keeps its value unless a test holds is updated in a stage with that test.

    Neighbours share their test, and one that an exit has just made is not made again.
    """
    found: list[CodeStage] = []
    for stage in stages:
        match stage.steps:
            case [CodeStep(name, (CodeCase() as case, CodeCase(block=(_, (), kept))), True)] if (
                kept == Var(name) and not stage.alternatives
            ):
                steps = (*case.block.steps, CodeStep(name, case.block.result, True))
                stage = stage._replace(alternatives=case.alternatives, steps=steps)
                earlier = _with_the_same_test(stage, found)
                if earlier and earlier.is_exit:
                    stage = stage._replace(alternatives=())
                elif earlier is not None and earlier is found[-1]:
                    stage = found.pop()._replace(steps=(*earlier.steps, *steps))
        found.append(stage)
    return found


def _with_the_same_test(stage: CodeStage, before: Sequence[CodeStage]) -> CodeStage | None:
    """The last of these to have it, unless a value that it reads has changed since."""
    tested = variables(*(each.value for tests in stage.alternatives for each in tests))
    for earlier in reversed(before):
        if not tested.isdisjoint(each.name for each in earlier.steps):
            break
        if earlier.alternatives == stage.alternatives:
            return earlier
    return None


class ScalarWriter(StatementWriter):
    """As it stands, for a language with braces."""

    style = Style(lazy=True)
    comment_mark = "//"
    private_prefix = "_"
    nan: ClassVar[str]
    #: Does the test for a whole number refuse infinity?
    wholeness_is_finite: ClassVar[bool] = False
    #: Templates for statements. `declaration` is for a variable that each case will set.
    assignment: ClassVar[str]
    declaration: ClassVar[str]
    update: ClassVar[str] = "{} = {};"
    returning: ClassVar[str] = "return {};"
    last: ClassVar[str] = "return {};"
    test: ClassVar[str] = "if ({}) {{"
    further_test: ClassVar[str] = "}} else if ({}) {{"
    otherwise: ClassVar[str] = "} else {"
    closing: ClassVar[Sequence[str]] = ("}",)
    conditional: ClassVar[str] = "{test} ? {then} : {otherwise}"
    table: ClassVar[str] = "[{}]"
    #: For loops: a variable that will change, the first line, and the way out unless a test holds.
    variable: ClassVar[str]
    counting: ClassVar[str]
    leaving: ClassVar[Sequence[str]] = ("if (!({})) {{", "    break;", "}}")

    @cached_property
    def is_tuned(self) -> bool:
        """Published formulas are arranged for speed. A user's are kept as short as can be."""
        return any(formula.source for formula in self.formulas)

    def arranged(self, definition: Definition) -> Definition:
        return _arranged(definition, self.is_tuned)

    def tree_for(self, operation: ops.Operation) -> Draft | None:
        return (quick_helper(operation) if self.is_tuned else None) or super().tree_for(operation)

    def call(self, operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
        if not isinstance(operation, ops.Polynomial):
            return super().call(operation, arguments)
        (z,) = arguments
        if is_table(operation):
            table = self.table.format(self.coefficients(operation))
            return self.invocation(self.helper("horner"), [table, z])
        return Fragment(_by_horner(operation.coefficients, z, self.dialect.number), LOOSEST)

    def body(self, definition: Definition, layout: CodeLayout, write: InfixPrinter) -> list[str]:
        guards = [
            Rule(self.guard(x, write), write.names[x.name], x.rule) for x in definition.guards
        ]
        steps, later = list[CodeStep](), list[Rule]()  # those that cannot join the guards
        for (its_steps, each), whole in zip(layout.checks, definition.requirements, strict=True):
            failure = write.failure(each.condition) if may_be_undecided(whole) else ""
            rule = Rule(
                write.condition(each.condition), write.names[each.parameter], each.rule, failure
            )
            steps += its_steps
            (later if steps or failure else guards).append(rule)
        lines = self.refusal(guards, definition, write) if guards else []
        lines += self.steps(steps, write)
        lines += self.refusal(later, definition, write) if later else []
        lines += self._returned(layout.body, write, self.last)
        return [row for line in lines for row in self.fitted(line)]

    def guard(self, guard: Guard, write: InfixPrinter) -> str:
        """It holds inside the domain, and fails for NaN."""
        is_finite = guard.integer and self.wholeness_is_finite
        bounds = self.bounds(guard, write) if is_finite else self.finite_bounds(guard, write)
        return write.all_of([*bounds, *self.wholeness(guard, write)])

    def refusal(
        self, rules: Sequence[Rule], definition: Definition, write: InfixPrinter
    ) -> list[str]:
        """What happens unless all the rules are kept."""
        tests = [each.test for each in rules]
        is_one_call = len(tests) == 1 and " " not in tests[0]
        head = self.test.format(f"!{tests[0]}" if is_one_call else f"!({' && '.join(tests)})")
        if len(head) + 4 > WIDTH:
            head = self.test.format("!({})".format("\n    && ".join(tests)))
        return [*head.splitlines(), f"    return {self.nan};", "}"]

    def fitted(self, line: str) -> list[str]:
        """A line of a function's body, as rows that fit the page."""
        text = line.lstrip()
        if len(line) + 4 <= WIDTH or text.startswith(("//", "/*", "* ")):
            return [line]
        margin = len(line) - len(text)
        first, *rest = broken(text, WIDTH - 8 - margin)
        return indented([first, *indented(rest)], margin)

    def _returned(self, block: CodeBlock, write: InfixPrinter, ending: str) -> list[str]:
        lines = [*self.remark(block.comment), *self.steps(block.steps, write)]
        if not isinstance(block.result, tuple):
            return [*lines, ending.format(self.whole(block.result, write))]
        *earlier, last = block.result
        for case in earlier:
            lines += [
                *self.steps(case.before, write),
                self.test.format(write.test(case.alternatives)),
            ]
            lines += [*indented(self._returned(case.block, write, self.returning)), *self.closing]
        return [*lines, *self._returned(last.block, write, ending)]

    def steps(self, steps: Sequence[CodeStep], write: InfixPrinter) -> list[str]:
        lines = []
        for step in steps:
            name, value = write.names[step.name], step.value
            lines += self.remark(step.comment)
            if isinstance(value, CodeLoop):
                lines += self._loop(step.name, value, write)
            elif not isinstance(value, tuple):
                plain = self.assigned(name, self.whole(value, write))
                lines.append(self._updated(step.name, value, write) if step.is_update else plain)
            elif text := self._in_one_line(value, write):
                write_statement = self.update.format if step.is_update else self.assigned
                lines.append(write_statement(name, text))
            elif step.is_update:
                lines += self.chain(value, write, self.update.format(name, "{}"))
            else:
                lines += self.chosen(name, value, write)
            lines += self.remark(step.sequel)
        return lines

    def whole(self, value: Node, write: InfixPrinter) -> str:
        """A value that has a statement to itself."""
        return write(value)

    def assigned(self, name: str, value: str) -> str:
        return self.assignment.format(name, value)

    def _updated(self, name: str, value: Node, write: InfixPrinter) -> str:
        if isinstance(value, Op) and value.operation in _IN_PLACE:
            is_turned = value.operation in (ops.ADD, ops.MUL) and value.args[1] == Var(name)
            own, other = value.args[::-1] if is_turned else value.args
            if own == Var(name):
                template = self.update.replace("=", _IN_PLACE[value.operation])
                return template.format(write.names[name], write(other))
        return self.update.format(write.names[name], write(value))

    def loop_head(self, index: str, loop: CodeLoop, write: InfixPrinter) -> str:
        return self.counting.format(index=write.names[index], steps=write(loop.steps))

    def _loop(self, index: str, loop: CodeLoop, write: InfixPrinter) -> list[str]:
        starts = [self.variable.format(write.names[name], write(x)) for name, x in loop.starts]
        body = [line for stage in _with_tests(loop.stages) for line in self._stage(stage, write)]
        head = self.loop_head(index, loop, write)
        return [*self.remark(loop.comment), *starts, head, *indented(body), *self.closing]

    def _stage(self, stage: CodeStage, write: InfixPrinter) -> list[str]:
        before, remark = self.steps(stage.before, write), self.remark(stage.comment)
        steps, test = self.steps(stage.steps, write), write.test(stage.alternatives)
        if stage.is_exit:
            return [*remark, *before, *(line.format(test) for line in self.leaving)]
        if not stage.alternatives:
            return [*remark, *steps]
        return [*before, self.test.format(test), *indented([*remark, *steps]), *self.closing]

    def _in_one_line(self, cases: Cases, write: InfixPrinter) -> str | None:
        results = [c.block.result for c in cases if not (c.block.steps or c.block.comment)]
        plain = [write(each) for each in results if not isinstance(each, tuple)]
        if not len(cases) == len(plain) == 2:
            return None
        if any(" if " in each for each in plain):  # one choice within another reads badly
            return None
        test = write.test(cases[0].alternatives)
        text = self.conditional.format(test=test, then=plain[0], otherwise=plain[1])
        return text if len(text) <= _SHORT_CHOICE + len(plain[1]) // 2 else None

    def chosen(self, name: str, cases: Cases, write: InfixPrinter) -> list[str]:
        """Give a variable the value of the first case that holds."""
        declaration = [self.declaration.format(name)] if self.declaration else []
        return [*declaration, *self.chain(cases, write, self.update.format(name, "{}"))]

    def chain(self, cases: Cases, write: InfixPrinter, ending: str) -> list[str]:
        """`ending` is a template for what each case does with its result."""
        lines = []
        for index, case in enumerate(cases):
            if case is cases[-1]:
                lines.append(self.otherwise)
            else:
                opening = self.further_test if index else self.test
                lines.append(opening.format(write.test(case.alternatives)))
            comment, steps, result = case.block
            inner = [*self.remark(comment), *self.steps(steps, write)]
            if isinstance(result, tuple):
                inner += self.chain(result, write, ending)
            else:
                inner.append(ending.format(write(result)))
            lines += indented(inner)
        return [*lines, *self.closing]
