"""The part of the build that pyproject.toml cannot state."""

from setuptools import find_namespace_packages, setup


def packages() -> list[str]:
    """All the packages. The folder conf/ is installed as srhx.conf."""
    code = find_namespace_packages(include=["srhx", "srhx.*", "hydra_plugins*"])
    configuration = find_namespace_packages(include=["conf", "conf.*"])
    return code + [f"srhx.{name}" for name in configuration]


setup(packages=packages())
