"""The version of srhx. It stands here so that no module needs to import the whole package."""

__version__ = "0.3.0"
