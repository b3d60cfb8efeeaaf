"""A call on another thread never loses its memory."""

import gc
import threading
import weakref

import numpy as np
import pytest

from srhx.native import crew
from srhx.native.blocks.batch import Batch, Order, call_in_each


def empty_batch():
    return Batch(Order(), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64), 0)


def test_a_call_that_outlasts_ctrl_c_keeps_its_structs_alive(monkeypatch):
    def interrupt(futures):
        raise KeyboardInterrupt

    monkeypatch.setattr(crew, "wait", interrupt)
    structs = [empty_batch(), empty_batch()]
    references = [weakref.ref(struct) for struct in structs]
    threads = crew.Crew(2, reached=structs[1:])
    other_thread = threads._others
    may_go_on = threading.Event()
    other_thread.submit(may_go_on.wait)
    try:
        with pytest.raises(KeyboardInterrupt):
            threads.run(call_in_each, [[empty_batch()], structs[:1]])
        del threads, structs
        gc.collect()
        assert all(reference() is not None for reference in references)
    finally:
        may_go_on.set()
        other_thread.shutdown()
    gc.collect()
    assert all(reference() is None for reference in references)
