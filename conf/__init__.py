"""Hydra configuration, installed as the package ``srhx.conf``."""
