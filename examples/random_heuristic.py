import numpy as np

import srhx


def sampling(run: srhx.Run, *, draws: int = 1000, seed: int = 0) -> np.ndarray | None:
    """The best of many random points."""
    rng = np.random.default_rng(seed)
    for _ in range(draws):
        run.check()  # ends the solve when its time is up
        run.offer(rng.random(run.problem.n) < rng.random())  # kept if feasible and better
    return run.x


@srhx.hookimpl
def heuristic() -> dict:
    return {"sampling": sampling}
