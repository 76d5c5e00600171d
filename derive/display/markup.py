"""The name that a formula is shown under, for adding one."""

from derive.engine.language.display.markup import Label

__all__ = ["Label"]
