"""The post between several ranks, through mpi4py.

Every operation begins with a beat: a sum of fixed size, which also tells whether any rank has
failed. A rank that fails makes one beat to say so. Whatever the others are waiting in, that meets
them, and so no error can leave a rank waiting.
"""

import atexit
import os
import pickle
import signal
import sys
import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import TracebackType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._values.checks import brief
from . import cores
from .post import Messages, Post, Value
from .threads import default_threads

_FAILED, _SIGNALLED, _NUMBERS = 0, 1, 2  # places in a beat
_MOST = 100  # numbers
_PIECE = 2**30  # bytes; MPI counts in 32 bits
_posts: list["Ranks"] = []


def require_mpi() -> Any:
    """Return mpi4py's module, or say how to get it."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise ImportError(
            "a run on several ranks needs mpi4py and an MPI library; install them with "
            f"`pip install mpi4py mpich` ({str(error).splitlines()[0]})"
        ) from None
    return MPI


def post_for(comm: Any) -> Post:
    """Return the post of a user's communicator, or of None. Simulations on one share it."""
    if comm is None:
        return Post()
    if "mpi4py.MPI" not in sys.modules or not isinstance(comm, require_mpi().Intracomm) or not comm:
        raise TypeError(f"comm is {brief(comm)}, but it must be like mpi4py's MPI.COMM_WORLD")
    if comm.size == 1:
        return Post(comm)
    for post in _posts:
        if post.given is comm:
            return post
    _posts.append(Ranks(comm))
    return _posts[-1]


class Ranks(Post):
    """See `Post`."""

    def __init__(self, comm: Any) -> None:
        super().__init__(comm)
        self._comm, self._mpi = comm.Dup(), require_mpi()
        self.rank, self.size = comm.rank, comm.size
        self._out, self._in = np.zeros(_NUMBERS + _MOST), np.zeros(_NUMBERS + _MOST)
        self._handlers: dict[int, Any] | None = None  # the user's, while signals are held back
        self._signal = 0
        self._closed: BaseException | None = None  # once a rank has ended
        machine = self._comm.Split_type(self._mpi.COMM_TYPE_SHARED)
        own = (
            os.sched_getaffinity(0)
            if hasattr(os, "sched_getaffinity")
            else set(range(cores.affinity()))
        )
        self._sharing = sum(bool(own & other) for other in machine.allgather(own))
        self._housemates = machine.size
        self._crowded = self._sharing > len(own) and hasattr(os, "sched_yield")
        machine.Free()
        atexit.register(self._leave)
        self._excepthook, sys.excepthook = sys.excepthook, self._abort

    def threads(self) -> int:
        if os.environ.get("OMP_NUM_THREADS"):
            return default_threads()
        return max(min(default_threads() // self._sharing, cores.quota() // self._housemates), 1)

    def _wait(self, *requests: Any) -> None:
        """MPI waits by spinning, which stalls ranks that share a core for milliseconds."""
        while self._crowded and not self._mpi.Request.Testall(requests):
            os.sched_yield()
        self._mpi.Request.Waitall(requests)

    # ---- Beats, and what rides on them ----

    def beat(self, numbers: Any = ()) -> NDArray[np.float64]:
        """Return the sums of up to 100 numbers, unless a rank has failed."""
        if self._closed:
            raise self._closed
        end = _NUMBERS + len(numbers)
        self._out[:_NUMBERS], self._out[_NUMBERS:end] = (0, self._signal), numbers
        self._wait(self._comm.Iallreduce(self._out, self._in))
        if self._in[_FAILED]:
            raise self._share(None)
        return self._in[_NUMBERS:end].copy()

    def _fail(self, error: BaseException) -> BaseException:
        self._out[_FAILED] = 1
        self._wait(self._comm.Iallreduce(self._out, self._in))
        return self._share(error)

    def _share(self, own: BaseException | None) -> BaseException:
        """Return this rank's error, or else a copy of the first rank's that has one."""
        try:
            pickle.loads(packed := pickle.dumps(own))
        except Exception:  # Any class may refuse to be pickled, in any way.
            packed = pickle.dumps(RuntimeError(f"{type(own).__name__}: {own}"))
        errors = [pickle.loads(packed) for packed in self._comm.allgather(packed)]
        rank = next(k for k, error in enumerate(errors) if error is not None)
        error: BaseException = errors[rank] if own is None else own
        if own is None:
            error.add_note(f"This happened on rank {rank}.")
        self._closed = next((other for other in errors if isinstance(other, _EndedError)), None)
        vars(error)["_tinydem_post"] = id(self)
        return error

    @contextmanager
    def together(self, *call: object) -> Iterator[None]:
        outermost = self._handlers is None
        try:
            if outermost:
                self._hold_signals()
            if call:
                self._agree(call)
            yield
            self.beat()
            if outermost:
                self.heed_signals()
                self.beat()
        except BaseException as error:
            if vars(error).get("_tinydem_post") != id(self) and not self._closed:
                self._fail(error)
            raise
        finally:
            if outermost:
                self._release_signals()

    def _agree(self, call: Sequence[object]) -> None:
        mark = np.array(divmod(zlib.crc32(repr(call).encode()), 2**16), float)
        total, squares = self.beat([*mark, *mark * mark]).astype(np.int64).reshape(2, 2).tolist()
        if any(a * a != self.size * b for a, b in zip(total, squares, strict=True)):
            first, *others = self._comm.allgather([repr(part)[:200] for part in call])
            rank, other = next(((k + 1, c) for k, c in enumerate(others) if c != first), (0, first))
            pairs = ((a, b) for a, b in zip(first, other, strict=False) if a != b)
            ours, theirs = next(pairs, (first[0], "another"))
            raise ValueError(
                f"the ranks differ: rank 0 has {ours}, and rank {rank} has {theirs}. Every rank "
                "must build the same scene, and make the same calls in the same order"
            )

    # ---- Signals, and ranks that end ----

    def _hold_signals(self) -> None:
        def note(number: int, _: object) -> None:
            self._signal = number

        self._handlers = {}
        if threading.current_thread() is threading.main_thread():
            for number in signal.SIGINT, signal.SIGTERM:
                if signal.getsignal(number) not in (None, signal.SIG_IGN):
                    self._handlers[number] = signal.signal(number, note)
        self._note = note

    def _release_signals(self) -> None:
        handlers, number, self._handlers, self._signal = self._handlers, self._signal, None, 0
        for each, handler in (handlers or {}).items():
            if signal.getsignal(each) is self._note:
                signal.signal(each, handler)
        if number:  # It came too late for the others to hear of it.
            signal.raise_signal(number)

    def heed_signals(self) -> None:
        """If the last beat told of Ctrl-C or SIGTERM, act on every rank as if it had come here."""
        if not self._in[_SIGNALLED]:
            return
        number, self._signal = max(self._comm.allgather(self._signal)), 0
        handler = (self._handlers or {}).get(number)
        if callable(handler):
            handler(number, None)
        elif handler is not None:
            signal.signal(number, handler)
            signal.raise_signal(number)

    def _abort(
        self, kind: type[BaseException], error: BaseException, at: TracebackType | None
    ) -> None:
        """End all ranks after an error that only this one has, wherever they wait."""
        self._excepthook(kind, error, at)
        if "_tinydem_post" not in vars(error):
            sys.stdout.flush()
            sys.stderr.flush()
            self._comm.Abort(130 if isinstance(error, KeyboardInterrupt) else 1)

    def _leave(self) -> None:
        if not self._closed and not self._mpi.Is_finalized() and not cores.is_forked():
            self._fail(_EndedError(f"rank {self.rank} has ended, but this call needs all ranks"))

    # ---- Operations ----

    def all(self, value: Value) -> list[Value]:
        packed = pickle.dumps(value)
        sizes = np.zeros(self.size, np.int64)
        self.beat()
        self._wait(self._comm.Iallgather(np.array([len(packed)], np.int64), sizes))
        whole = np.empty(sizes.sum(), np.uint8)
        self._wait(self._comm.Iallgatherv(packed, (whole, sizes)))
        return [pickle.loads(each.data) for each in np.split(whole, sizes.cumsum()[:-1])]

    def _reduce(self, values: Any, operation: Any) -> NDArray[Any]:
        total = np.array(values, order="C")
        self.beat()
        self._wait(self._comm.Iallreduce(self._mpi.IN_PLACE, total, operation))
        return total

    def sum(self, values: Any) -> NDArray[Any]:
        values = np.asarray(values)
        if values.size <= _MOST:
            return self.beat(values.ravel()).reshape(values.shape).astype(values.dtype)
        return self._reduce(values, self._mpi.SUM)

    def most(self, values: Any) -> NDArray[Any]:
        return self._reduce(values, self._mpi.MAX)

    def to_first(self, value: Value) -> list[Value]:
        self.beat()
        return list(self._comm.gather(value) or ())

    def one_by_one(self, value: Value) -> Iterator[Value]:
        if not self.rank:
            yield value
        for rank in range(1, self.size):
            out = {0: np.frombuffer(pickle.dumps(value, 5), np.uint8)} if rank == self.rank else {}
            self.beat()
            for message in self.exchange(out, [] if self.rank else [rank]):
                yield pickle.loads(message.data)

    def exchange(self, messages: Messages, senders: Sequence[int]) -> list[NDArray[np.uint8]]:
        """A beat must come just before. Tag 1 marks the last piece of a message."""
        requests = [
            self._comm.Isend(message[at : at + _PIECE], rank, int(at + _PIECE > len(message)))
            for rank, message in messages.items()
            for at in range(0, len(message) + 1, _PIECE)
        ]
        received, status = [], self._mpi.Status()
        try:
            for rank in senders:
                pieces: list[NDArray[np.uint8]] = []
                while not pieces or not status.tag:
                    while self._crowded and not self._comm.Iprobe(rank):
                        os.sched_yield()
                    self._comm.Probe(rank, self._mpi.ANY_TAG, status)
                    pieces.append(np.empty(status.count, np.uint8))
                    self._wait(self._comm.Irecv(pieces[-1], rank, status.tag))
                received.append(pieces[0] if len(pieces) == 1 else np.concatenate(pieces))
        except MemoryError as error:  # The senders cannot be told.
            self._abort(MemoryError, error, error.__traceback__)
        self._wait(*requests)
        return received

    def deliver(self, messages: Messages) -> list[NDArray[np.uint8]]:
        """Send messages to ranks that do not know of them, and return those that have come."""
        self.beat()
        going, coming = np.zeros((2, self.size), np.uint8)
        going[list(messages)] = 1
        self._wait(self._comm.Ialltoall(going, coming))
        return self.exchange(messages, np.flatnonzero(coming).tolist())


class _EndedError(RuntimeError):
    """A rank has left the script."""
