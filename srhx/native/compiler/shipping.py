"""``python -m srhx.native.compiler.shipping MODULE``: put the code of the module's `UNITS` into the package.

The build of a wheel runs this on the copy of srhx that it is about to pack. The code is for the common level
of processors, which the machine that builds need not have. What is in the cache is not compiled again.
"""

import importlib
import sys

from srhx.native.compiler import cache, storage
from srhx.native.compiler.targets import Target


def ship(module: str) -> None:
    """Write each unit's code into the package."""
    units = importlib.import_module(module).UNITS
    codes = cache.machine_code(module, units, [Target.COMMON])
    for unit in units:
        storage.write_shipped(cache.stem(unit, Target.COMMON), codes[unit.name])


if __name__ == "__main__":
    ship(sys.argv[1])
