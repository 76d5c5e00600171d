"""What a formula's public function does with its inputs, for scalars and for arrays."""

from collections.abc import Sequence

from derive.engine.emit.infix import indented
from derive.engine.emit.python import library
from derive.engine.emit.python.cases import CaseFunctions
from derive.engine.emit.python.text import as_floats, bracketed, literal, scalar_guard
from derive.engine.floats import operations as ops
from derive.engine.floats.passes.choices import cases_of
from derive.engine.floats.tree import Condition, Guard, Node, Op, Test, Var, walk

__all__ = ["EntryPoints"]

_FEW_STEPS = 3  # which may as well be written for scalars and again for arrays


class EntryPoints(CaseFunctions):
    #: The name of the function that scalars and arrays share, once there is one.
    _body: str | None = None

    @property
    def is_straight(self) -> bool:
        """Has it no choice to make, and no routine to call?"""
        trees = [each.tree for tree in self.definition.trees for each in cases_of(tree)]
        kinds = {type(node.operation) for node in walk(*trees) if isinstance(node, Op)}
        is_one_case = not isinstance(self.layout.body.result, tuple)
        return is_one_case and not kinds & {ops.Choice, ops.RoutineCall, ops.Integral, ops.Loop}

    def shared_body(self) -> list[str]:
        """One function for scalars and arrays, unless they would have little in common."""
        _, steps, result = self.layout.body
        most = _FEW_STEPS if isinstance(result, tuple) else 1
        if len(steps) <= most and all(isinstance(each.value, Node) for each in steps):
            return []
        self._body = self.writer.fresh(self.stem)
        return self.function(self._body, self.parameters, self.layout.body)

    def _called_body(self, module: str) -> str:
        return f"{self._body}({', '.join([module, *self.parameters])})"

    def on_scalars(self) -> list[str]:
        write, names = self.printers["math"], self.parameters
        lines = self._returned_float()
        tests: list[str] = []  # those with no step between them share a statement
        for steps, requirement in reversed(self.layout.checks):
            tests.insert(0, write.condition(requirement.condition))
            if steps:
                head = f"if {' and '.join(tests)}:"
                lines, tests = [*self.steps(steps, "math"), head, *indented(lines)], []
        tests[:0] = (scalar_guard(each, write) for each in self.definition.guards)
        guards = " and ".join(tests)
        return [
            f"if {' and '.join(f'isinstance({each}, _SCALAR)' for each in names)}:",
            "    try:",
            *indented([as_floats(names), f"if {guards}:", *indented(lines)], 8),
            "    except (ArithmeticError, TypeError, ValueError):",
            "        pass  # floats raise or turn complex where NumPy gives infinity or NaN",
        ]

    def _returned_float(self) -> list[str]:
        write, (_, steps, result) = self.printers["math"], self.layout.body
        if self._body:
            return [f"return float({self._called_body('math')})"]
        lines = self.steps(steps, "math")
        if not isinstance(result, tuple):
            return [*lines, f"return float({write(result)})"]
        return [*lines, *self.tests_in_turn(result, "float({})", 20)]

    def on_arrays(self) -> list[str]:
        lines = self._requirements("", 4)
        if self._body:
            return [*lines, f"return {self._called_body('np')}"]
        body = self.layout.body
        return [*lines, *self.writer.remark(body.comment), *self.block(body, "np", self.stem)]

    def _requirements(self, excused: str, margin: int) -> list[str]:
        """Elements where `excused` holds, if it is given, may fail the tests."""
        write, lines = self.printers["np"], []

        def required(parameter: str, rule: str, tests: Sequence[str]) -> list[str]:
            name = write.names[parameter]
            if excused:
                tests = [f"{excused} | {' & '.join(f'({each})' for each in tests)}"]
            return bracketed("_require(", [f'"{name}"', name, literal(rule), *tests], ")", margin)

        for guard in self.definition.guards:
            lines += required(guard.name, guard.rule, self._array_guard(guard))
        for steps, each in self.layout.checks:
            lines += self.steps(steps, "np")
            lines += required(each.parameter, each.rule, [write.condition(each.condition)])
        return lines

    def _array_guard(self, guard: Guard) -> list[str]:
        write = self.printers["np"]
        name, tests = write.names[guard.name], self.writer.bounds(guard, write)
        if not tests:
            tests = [write.condition(Condition(Var(guard.name), Test.FINITE))]
        elif not guard.upper:
            tests.append(f"{name} < np.inf")
        elif not guard.lower:
            tests.append(f"{name} > -np.inf")
        return [*tests, *self.writer.wholeness(guard, write)]

    def in_one_piece(self) -> list[str]:
        """With no path for scalars and no blocks, which would be longer than the formula."""
        names, (comment, steps, result) = self.parameters, self.layout.body
        quietly = 'with np.errstate(all="ignore"):'
        lines = [*self.writer.remark(comment), *self.steps(steps, "np")]
        if not names:
            if isinstance(result, tuple):
                lines += [*self.table("value =", result, "np", self.stem), "return float(value)"]
            else:
                lines.append(f"return float({self.printers['np'](result)})")
            return [quietly, *indented(lines)]
        assert not isinstance(result, tuple)
        own = library.free_names(["missing", "value"], self.names.values())
        missing, value = own.values()
        inputs = [f'{each} = _doubles("{each}", {each}).astype(float)' for each in names]
        if len(names) > 1:
            inputs.append(f"{', '.join(names)} = np.broadcast_arrays({', '.join(names)})")
        inputs.append(f"{missing} = {' | '.join(f'np.isnan({each})' for each in names)}")
        lines.append(f"{value} = np.where({missing}, np.nan, {self.printers['np'](result)})")
        return [
            quietly,
            *indented([*inputs, *self._requirements(missing, 8), *lines]),
            f"return {value} if {value}.ndim else float({value})",
        ]
