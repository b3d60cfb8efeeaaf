"""Ctrl-C and SIGTERM: at once while there is nothing to lose, and as a request while a job runs."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

STOPS = (signal.SIGINT, signal.SIGTERM)
_LAUNCHERS_SIGNALS = ("SIGTERM", "SIGCONT", "SIGUSR1", "SIGUSR2")
"""Those that submitit handles, by name, since Windows lacks some."""


@dataclass
class State:
    """What this process does about a signal."""

    requested: bool = False
    """Whether a stop has been asked for."""
    raising: bool = False
    """Whether the next signal raises `KeyboardInterrupt`."""
    is_command: bool = False
    """Whether the user's command runs in this process, as opposed to only jobs that a launcher has sent."""


state = State()


def install() -> None:
    """Handle both signals in this process from now on, but leave SIGTERM to a launcher that handles it."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, _handle)
        if not callable(signal.getsignal(signal.SIGTERM)):
            signal.signal(signal.SIGTERM, _handle)


def install_in_child() -> None:
    """After a fork, ignore the signals that a launcher handles: the parent alone must act on those."""
    state.requested = False
    state.raising = False
    state.is_command = False
    for number in [getattr(signal, name) for name in _LAUNCHERS_SIGNALS if hasattr(signal, name)]:
        handler = signal.getsignal(number)
        if callable(handler) and handler is not _handle:
            signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGINT, _handle)
    if signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _handle)


@contextmanager
def handled(*, exiting: bool) -> Iterator[None]:
    """The block of one command, which either signal interrupts. `exiting`: the process ends after it."""
    handlers = {number: signal.getsignal(number) for number in STOPS}
    state.requested = False
    state.is_command = True
    install()
    try:
        with raising(True):
            yield
    finally:
        state.is_command = False
        # After a stop the handlers stay, so that an impatient second Ctrl-C prints no traceback.
        keeps_handlers = exiting and state.requested
        for number, handler in handlers.items():
            if not keeps_handlers and signal.getsignal(number) is _handle:
                signal.signal(number, handler)


@contextmanager
def raising(wanted: bool) -> Iterator[None]:
    """Say whether the first signal in the block raises. If not, the block should watch `state.requested`."""
    was_raising = state.raising
    state.raising = wanted
    try:
        if wanted and state.requested:
            raise KeyboardInterrupt
        yield
    finally:
        state.raising = was_raising and not state.requested


def interrupt_main_thread() -> None:
    """From another thread, act as Ctrl-C would, waking the main thread from any wait."""
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)


def _handle(number: int, frame: object) -> None:
    state.requested = True
    if state.raising:
        state.raising = False
        raise KeyboardInterrupt
