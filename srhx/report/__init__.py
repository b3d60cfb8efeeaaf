"""Comparisons of the runs logged in MLflow: ``python -m srhx.report``."""
