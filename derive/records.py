"""The records for adding a formula. Their code is in `derive.engine.formula`."""

from derive.engine.formula import Case, Derivation, Equation, Formula, Model, Step

__all__ = ["Case", "Derivation", "Equation", "Formula", "Model", "Step"]
