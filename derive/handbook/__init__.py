"""The catalogue, or a user's formulas, as a static site that works from disk."""

from derive.handbook.build import Handbook, build_handbook

__all__ = ["Handbook", "build_handbook"]
