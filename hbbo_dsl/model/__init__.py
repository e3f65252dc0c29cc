"""A problem as SymPy expressions, and the ways to make one."""

from hbbo_dsl.model.model import Model, ModelConstraint, ModelParam, ModelVariable

__all__ = ["Model", "ModelConstraint", "ModelParam", "ModelVariable"]
