"""What pyproject.toml cannot state: finding the packages, and compiling the native search for a wheel."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from setuptools import find_namespace_packages, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

SHIPPED = Path("srhx", "native", "compiler", "shipped")
"""The folder that srhx.native.compiler.shipping fills."""


class BuildWithMachineCode(build_py):
    """Copies the package to the build folder, and adds its machine code if that can be compiled."""

    has_machine_code = False

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        folder = Path(self.build_lib).resolve()
        shutil.rmtree(folder / SHIPPED, ignore_errors=True)  # That of an earlier build.
        self.has_machine_code = compile_copy(folder)
        if not self.has_machine_code:
            self.warn("srhx is built without machine code, and will compile its search at the first solve")


class PlatformWheel(bdist_wheel):
    """A wheel for any Python 3, and for this platform alone if it has machine code."""

    def get_tag(self) -> tuple[str, str, str]:
        python, abi, platform_tag = super().get_tag()
        if platform_tag == "any" and self.get_finalized_command("build_py").has_machine_code:
            platform_tag = this_platform()
        return python, abi, platform_tag


def compile_copy(folder: Path) -> bool:
    """Let the copy of srhx in `folder` compile its own machine code. False if it could not."""
    # An isolated build may find its requirements through PYTHONPATH.
    paths = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    # Bytecode written into the copy would be packed with it.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-P", "-m", "srhx.native.compiler.shipping", "srhx.native.units"]
    return subprocess.run(command, env=environment).returncode == 0


def this_platform() -> str:
    """This platform as a wheel's tag."""
    name = sysconfig.get_platform()
    if name.endswith("universal2"):
        # This Python has both of the Mac's architectures, but the code has one. Arm's tags start at macOS 11.
        name = f"macosx-11.0-{platform.machine()}"
    return name.replace("-", "_").replace(".", "_")


def packages() -> list[str]:
    """All the packages. The folder conf/ is installed as srhx.conf."""
    code = find_namespace_packages(include=["srhx", "srhx.*"])
    configuration = find_namespace_packages(include=["conf", "conf.*"])
    return code + [f"srhx.{name}" for name in configuration]


setup(packages=packages(), cmdclass={"build_py": BuildWithMachineCode, "bdist_wheel": PlatformWheel})
