"""The former place of `Rules`."""

from srhx.models.rule_arguments import Rules

__all__ = ["Rules"]
