"""The first two releases had `srhx.linear_model` at this path."""

from srhx.linear_model import Expression, LinearModel, Relation, RowBlock, Separator, Shape, Value, Variables

__all__ = ["Expression", "LinearModel", "Relation", "RowBlock", "Separator", "Shape", "Value", "Variables"]
