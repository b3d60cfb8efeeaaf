"""Threads that make compiled calls side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from srhx.native.compiler.kernels import Compiled
from srhx.native.compiler.structs import Struct
from srhx.native.units import compiled


class Crew:
    """The calling thread and ``size - 1`` others, which start when first needed and end with this object.

    Ctrl-C can end `run` while another thread is still in its call. So that call keeps its structs alive, and
    also the `reached` ones, to which those hold only addresses.
    """

    def __init__(self, size: int, reached: Sequence[Struct] = ()) -> None:
        self.size = size
        self._reached = reached
        self._others = ThreadPoolExecutor(max(size - 1, 1), "srhx")

    def run(self, entry: Callable[..., object], calls: Sequence[Sequence[Struct]]) -> None:
        """Call the entry once with each list of structs, and wait until all calls have ended."""
        function = compiled()[entry]
        first, *others = calls
        futures = [self._others.submit(self._call, function, structs) for structs in others]
        try:
            self._call(function, first)
        finally:
            if futures:
                wait(futures)
        for future in futures:
            future.result()  # It raises what the call raised.

    def _call(self, function: Compiled, structs: Sequence[Struct]) -> None:
        function(*[struct.address for struct in structs])
