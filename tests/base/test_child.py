"""The supervised child process. tests/milp/test_process.py has the kind that is a new interpreter."""

import os
import signal
import sys
import time

import pytest

from srhx.base.child import ChildEnded, ForkedChild, NoMessage, StopRequested

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="a child that is not forked must import this")
PATIENCE = 60


def echo(parent):
    try:
        while True:
            parent.send(parent.receive())
    except StopRequested:
        parent.send(("stopped", parent.wants_a_stop()))


@pytest.fixture
def start():
    children = []

    def start_child(serve):
        children.append(ForkedChild(serve))
        return children[-1]

    yield start_child
    for child in children:
        child.kill()
        assert not child.is_alive()


def test_messages_larger_than_a_pipe_keep_their_order_and_a_stop_is_answered(start):
    child = start(echo)
    with pytest.raises(NoMessage):
        child.receive(0)
    messages = [b"", None, bytes(3_000_000), "last"]
    for message in messages:
        child.send(message)
    child.ask_to_stop()
    assert [child.receive(PATIENCE) for _ in range(5)] == [*messages, ("stopped", True)]


def test_a_child_that_is_stuck_still_hears_a_stop(start):
    def stuck(parent):
        for _ in parent.messages(on_stop=lambda: parent.send("so far")):
            parent.send("begun")
            time.sleep(PATIENCE)

    child = start(stuck)
    child.send("work")
    assert child.receive(PATIENCE) == "begun"
    child.ask_to_stop()
    assert child.receive(PATIENCE) == "so far"


@pytest.mark.parametrize(
    ("end", "words"),
    [
        (lambda: os._exit(3), "ended with exit status 3"),
        (lambda: signal.raise_signal(signal.SIGKILL), "killed by signal SIGKILL .* out of memory"),
    ],
)
def test_the_last_message_comes_before_the_news_of_the_end(start, end, words):
    def dying(parent):
        parent.send("last words")
        end()

    child = start(dying)
    while child.is_alive():
        time.sleep(0.01)
    child.send("too late")
    assert child.receive(PATIENCE) == "last words"
    with pytest.raises(ChildEnded, match=words):
        child.receive(PATIENCE)


def test_an_end_is_noticed_though_a_grandchild_keeps_the_pipe_open(start):
    def leaving_a_grandchild(parent):
        if os.fork():
            os._exit(3)
        echo(parent)
        os._exit(0)

    child = start(leaving_a_grandchild)
    while child.is_alive():
        time.sleep(0.01)
    with pytest.raises(ChildEnded, match="exit status 3"):
        child.receive()
