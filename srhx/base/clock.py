"""The clock of a solve: time per stage, without imports and compilation."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    """Charges every moment to the innermost open stage."""

    def __init__(self, stage: str) -> None:
        self._totals: dict[str | None, float] = {}
        self.current: str | None = stage
        self._since = time.perf_counter()

    @contextmanager
    def stage(self, name: str | None) -> Iterator[None]:
        """Charge the block to the stage `name`, or to nothing if that is None."""
        outer = self._switch(name)
        try:
            yield
        finally:
            self._switch(outer)

    def charge(self, name: str, seconds: float) -> None:
        """Add to a stage the seconds that another clock has measured."""
        self._totals[name] = self._totals.get(name, 0.0) + seconds

    def stages(self) -> dict[str, float]:
        """Seconds so far in each stage."""
        self._switch(self.current)
        return {name: seconds for name, seconds in self._totals.items() if name is not None}

    def seconds(self) -> float:
        """Seconds so far in all stages."""
        return sum(self.stages().values())

    def _switch(self, name: str | None) -> str | None:
        """Charge the time since the last switch, go on in the stage `name`, and return the one before."""
        now = time.perf_counter()
        previous = self.current
        self._totals[previous] = self._totals.get(previous, 0.0) + now - self._since
        self.current = name
        self._since = now
        return previous
