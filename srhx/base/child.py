"""A supervised child process, for work that may crash or hang: a MIP solver, or the plugins of a job.

The parent holds a `Child`, and the child a `Parent`. They exchange pickled messages over two pipes. The
parent never waits longer than it chooses, learns how a child has ended, and can ask it to stop or kill it. A
child ends when its parent does. What the messages mean is left to the two sides.
"""

import contextlib
import functools
import multiprocessing
import multiprocessing.util
import os
import pickle
import queue
import select
import signal
import subprocess
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import IO, NoReturn, Protocol

POLL_SECONDS = 0.05
"""How long a parent waits for a message before it looks at its limits again."""

_STOP = b""
"""The request to stop. No pickle is empty."""
_LENGTH_BYTES = 8
_DYING_SECONDS = 1.0
"""How long a child that has closed its pipe may take to end, and so to have an exit status."""
_LAST_WORDS_SECONDS = 0.2
"""How long the listening thread may take to pass on what a child wrote just before it ended."""
_FOLLOW_SECONDS = 0.2
"""How often a child looks whether its parent is still there."""

_dumps = functools.partial(pickle.dumps, protocol=pickle.HIGHEST_PROTOCOL)


class ChildEnded(Exception):
    """The child has ended. The message completes "the process ...", as in "was killed by signal ..."."""


class NoMessage(Exception):
    """The child is running, and has sent nothing in the time allowed."""


class StopRequested(Exception):
    """The parent has asked the child to stop, and will send nothing more."""


class _Pipe(Protocol):
    """One end of a one-way pipe that carries whole messages, as a `Connection` of multiprocessing does."""

    def send_bytes(self, message: bytes, /) -> None: ...
    def recv_bytes(self) -> bytes: ...
    def fileno(self) -> int: ...
    def close(self) -> None: ...


class _StreamPipe:
    """A `_Pipe` on a standard stream, which is the one kind that `subprocess` passes on every system."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def send_bytes(self, message: bytes, /) -> None:
        self._stream.write(len(message).to_bytes(_LENGTH_BYTES))
        self._stream.write(message)
        self._stream.flush()

    def recv_bytes(self) -> bytes:
        length = int.from_bytes(self._read(_LENGTH_BYTES))
        return self._read(length)

    def fileno(self) -> int:
        return self._stream.fileno()

    def close(self) -> None:
        self._stream.close()

    def _read(self, length: int) -> bytes:
        content = self._stream.read(length)
        if len(content) < length:
            raise EOFError
        return content


class Child(ABC):
    """The parent's end. A thread reads the child's messages, so Ctrl-C never cuts one in two."""

    def __init__(self, incoming: _Pipe, outgoing: _Pipe) -> None:
        self._outgoing = outgoing
        self._messages: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        """What the child has sent, and then None when it has closed its pipe."""
        threading.Thread(target=_listen, args=(incoming, self._messages), daemon=True).start()

    def send(self, message: object, dumps: Callable[[object], bytes] = _dumps) -> None:
        """Send a message. If the child has ended, it is `receive` that says so."""
        pickled = dumps(message)
        with contextlib.suppress(OSError):
            self._outgoing.send_bytes(pickled)

    def receive(self, seconds: float = POLL_SECONDS) -> object:
        """The child's next message. It raises `NoMessage` after `seconds`, or `ChildEnded`."""
        try:
            pickled = self._messages.get(timeout=seconds)
        except queue.Empty:
            if self.is_alive():
                raise NoMessage from None
            pickled = self._last_words()
        if pickled is None:
            raise ChildEnded(_ending(self._exit_status(_DYING_SECONDS)))
        return pickle.loads(pickled)

    def ask_to_stop(self) -> None:
        """Ask the child to end its work and answer. After that it can only be heard, or killed."""
        with contextlib.suppress(OSError):
            self._outgoing.send_bytes(_STOP)
        self._hang_up()

    def is_alive(self) -> bool:
        """Whether the process is still running."""
        return self._exit_status(0) is None

    def kill(self) -> None:
        """End the process now."""
        self._kill()
        self._exit_status(None)
        self._hang_up()

    def _hang_up(self) -> None:
        with contextlib.suppress(OSError):
            self._outgoing.close()

    def _last_words(self) -> bytes | None:
        """A dead child's pipe can stay open, in a process that it has forked."""
        try:
            return self._messages.get(timeout=_LAST_WORDS_SECONDS)
        except queue.Empty:
            return None

    @abstractmethod
    def _exit_status(self, seconds: float | None) -> int | None:
        """The exit status, or minus the fatal signal. None if it still runs after `seconds`."""

    @abstractmethod
    def _kill(self) -> None: ...


class ForkedChild(Child):
    """A copy of this process that runs ``serve(parent)``, with the same modules and the same terminal.

    Forking is unsafe on macOS and absent on Windows, so there it is started anew, by multiprocessing.
    """

    def __init__(self, serve: Callable[["Parent"], None]) -> None:
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        from_parent, to_child = context.Pipe(duplex=False)
        from_child, to_parent = context.Pipe(duplex=False)
        parents_ends = (from_child, to_child)
        self._process = context.Process(  # type: ignore[attr-defined]
            target=_serve_forked, args=(serve, from_parent, to_parent, parents_ends)
        )
        self._process.start()
        from_parent.close()
        to_parent.close()
        # multiprocessing waits for its children at exit, and this one would wait for another message.
        multiprocessing.util.Finalize(self, self._process.kill, exitpriority=0)
        super().__init__(from_child, to_child)

    def _exit_status(self, seconds: float | None) -> int | None:
        self._process.join(seconds)
        return self._process.exitcode

    def _kill(self) -> None:
        self._process.kill()


class FreshChild(Child):
    """A new interpreter that runs `module`, which calls `Parent.of_fresh_child`.

    It can be started from any thread, and from a script without a guard for ``__main__``. All that it prints
    goes to the file `log`. It has a session of its own, so that Ctrl-C reaches only the parent.
    """

    def __init__(self, module: str, log: IO[bytes], variables: Mapping[str, str]) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env={**os.environ, "PYTHONPATH": _module_path(), **variables},
            start_new_session=True,
        )
        assert self.process.stdout is not None and self.process.stdin is not None
        super().__init__(_StreamPipe(self.process.stdout), _StreamPipe(self.process.stdin))

    def _exit_status(self, seconds: float | None) -> int | None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(seconds)
        return self.process.returncode

    def _kill(self) -> None:
        self.process.kill()


class Parent:
    """The child's end. The child's process ends as soon as the parent is found to have gone."""

    def __init__(self, incoming: _Pipe, outgoing: _Pipe, pid: int) -> None:
        self._incoming = incoming
        self._outgoing = outgoing
        self._sending = threading.Lock()
        self._is_stopped = False
        if os.name == "posix":
            threading.Thread(target=_follow, args=(pid,), daemon=True).start()

    @classmethod
    def of_fresh_child(cls) -> "Parent":
        """Take over standard input and output. What is printed from now on goes to the parent's log."""
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        outgoing = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        return cls(_StreamPipe(sys.stdin.buffer), _StreamPipe(outgoing), int(sys.argv[1]))

    def send(self, message: object) -> None:
        """Send a message, from any thread."""
        pickled = _dumps(message)
        try:
            with self._sending:
                self._outgoing.send_bytes(pickled)
        except OSError:
            _leave()

    def receive(self) -> object:
        """Wait for the parent's next message, or raise `StopRequested`."""
        return pickle.loads(self._receive_pickled())

    def wants_a_stop(self) -> bool:
        """Whether the parent has asked for a stop. Ask only while no other message can come."""
        if self._is_stopped:
            return True
        if os.name != "posix":
            return False
        readable, _, _ = select.select([self._incoming], [], [], 0)
        return bool(readable)

    def messages(self, on_stop: Callable[[], None]) -> Iterator[object]:
        """Each of the parent's messages, for work that cannot call `wants_a_stop`.

        Another thread calls `on_stop` the moment that the parent asks for a stop.
        """
        waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

        def listen() -> None:
            with contextlib.suppress(StopRequested):
                while True:
                    waiting.put(self._receive_pickled())
            on_stop()

        threading.Thread(target=listen, daemon=True).start()
        while True:
            yield pickle.loads(waiting.get())

    def _receive_pickled(self) -> bytes:
        if self._is_stopped:
            raise StopRequested
        try:
            pickled = self._incoming.recv_bytes()
        except (EOFError, OSError):
            _leave()
        if pickled == _STOP:
            self._is_stopped = True
            raise StopRequested
        return pickled


def _listen(incoming: _Pipe, messages: "queue.SimpleQueue[bytes | None]") -> None:
    try:
        with contextlib.closing(incoming), contextlib.suppress(EOFError, OSError):
            while True:
                messages.put(incoming.recv_bytes())
    finally:
        messages.put(None)


def _serve_forked(
    serve: Callable[[Parent], None], incoming: _Pipe, outgoing: _Pipe, parents_ends: tuple[_Pipe, _Pipe]
) -> None:
    for end in parents_ends:
        end.close()  # so that the pipes close when the parent ends
    serve(Parent(incoming, outgoing, os.getppid()))


def _follow(parent: int) -> None:
    """End this process once the parent has, even in the middle of its work."""
    while os.getppid() == parent:
        time.sleep(_FOLLOW_SECONDS)
    _leave()


def _leave() -> NoReturn:
    """End this process at once: nobody is left to take its results."""
    os._exit(0)


def _ending(status: int | None) -> str:
    if status is None:
        return "stopped answering"
    if status >= 0:
        return f"ended with exit status {status} and no result"
    number = -status
    name = next((known.name for known in signal.Signals if known == number), str(number))
    hint = "; it may have run out of memory" if name == "SIGKILL" else ""
    return f"was killed by signal {name} ({signal.strsignal(number)}){hint}"


def _module_path() -> str:
    """Where this process finds modules, without the working folder and the script's own."""
    package_home = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    return os.pathsep.join([*filter(None, map(str, sys.path[1:])), package_home])
