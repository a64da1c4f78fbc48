"""The two ends of an MPI job: the master's pool of ranks, and the loop that each of them runs."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from .._pools import Pool, Request, malformed
from .._worker import (
    DEFAULT_TIMEOUT,
    TEXT_LIMIT,
    Kind,
    Message,
    Worker,
    WorkerError,
    json_body,
    parse_json,
)
from .cipher import ForgeryError
from .link import Link, TornError, pause

T = TypeVar("T")

_START_UP = 10.0  # seconds in which a silent rank may still be importing and compiling
_GRACE = 3.0  # seconds that the ranks get to stop by themselves
LAST_WORDS = 0.5  # seconds for the launcher to pass on an error, which an abort would cut short
_HEARTBEAT = 1.0  # seconds between the master's signs of life
_PIECES_AHEAD = 2  # so that a link does not idle while a worker acknowledges one
_FORGED = (
    "failed its authentication, and was not used. It was altered or replayed on the way: check "
    "the network."
)


class MpiPool(Pool):
    """Ranks 1 and up of a communicator, as seen from rank 0."""

    remote = True

    def __init__(self, comm: Any) -> None:
        super().__init__()
        self._comm = comm
        self.size = comm.size - 1
        #: Seconds to wait for a reply, and for a worker to wait on a silent master; 0 is for ever.
        self.timeout = DEFAULT_TIMEOUT
        self._links = {rank: Link(comm, rank) for rank in range(1, comm.size)}
        self._wire = threading.Lock()  # held for any use of MPI, which the heartbeat shares
        self._pending: dict[int, list[Request]] = {}  # unanswered, the oldest first
        self._broken = False
        self._started = time.monotonic()
        self._closed = threading.Event()
        threading.Thread(target=self._beat, name="codedfit-heartbeat", daemon=True).start()

    def _exchange(self, requests: Mapping[int, Request], spare: int) -> dict[int, Any]:
        unsent = {rank: request for rank, request in requests.items() if rank}
        self._post(unsent)
        replies = {}
        if 0 in requests:
            replies[0] = self._accept(0, requests[0], self._own.answer(requests[0].message))
        start = time.monotonic()
        while len(replies) < len(requests) - spare:
            for rank, request, reply in self._poll():
                # A straggler's reply to an earlier round is checked too, and then dropped.
                value = self._accept(rank, request, reply)
                if rank not in unsent and requests.get(rank) is request:
                    replies[rank] = value
            if len(replies) < len(requests) - spare:
                self._post(unsent)
                self._wait(start, [rank for rank in requests if rank not in replies])
        return replies

    def _deliver(self, requests: Mapping[int, Request]) -> None:
        """The master then encodes the next piece while the workers take in this one."""
        unsent, start = {rank: r for rank, r in requests.items() if rank}, time.monotonic()
        while True:
            for rank, request, reply in self._poll():
                self._accept(rank, request, reply)
            self._post(unsent, _PIECES_AHEAD)
            if not unsent:
                break
            self._wait(start, unsent, eager=any(self._links[rank].busy for rank in unsent))
        if 0 in requests:
            self._exchange({0: requests[0]}, 0)

    def _wait(self, start: float, awaited: Iterable[int], *, eager: bool = True) -> None:
        waited = time.monotonic() - start
        if 0 < self.timeout < waited and time.monotonic() > self._started + _START_UP:
            raise WorkerError(
                f"no answer from {', '.join(map(self.name, awaited))} in {self.timeout:g} s. Check "
                "its host, or raise --timeout if it is only slow."
            )
        pause(waited, eager=eager)

    def _post(self, unsent: dict[int, Request], most: int = 1) -> None:
        """Send to ranks that owe fewer than ``most`` replies. Others get only the latest, later."""
        for rank in [rank for rank in unsent if len(self._pending.get(rank, ())) < most]:
            with self._link(rank) as link:
                if link.connect():
                    request = unsent.pop(rank)
                    self._pending.setdefault(rank, []).append(request)
                    link.send(request.message)

    def _poll(self) -> Iterator[tuple[int, Request, Message]]:
        for rank, (request, *later) in list(self._pending.items()):
            with self._link(rank) as link:
                # A rank that answers without reading would otherwise fill the master's memory.
                reply = link.receive(max(request.limit, TEXT_LIMIT)) if link.flushed() else None
            if reply is not None:
                self._pending[rank] = later
                if not later:
                    del self._pending[rank]
                yield rank, request, reply

    @contextmanager
    def _link(self, rank: int) -> Iterator[Link]:
        try:
            with self._wire:
                yield self._links[rank]
        except ValueError as error:
            self._broken = True
            if isinstance(error, ForgeryError):
                raise WorkerError(f"a message from {self.name(rank)} {_FORGED}") from None
            if isinstance(error, TornError):
                raise WorkerError(
                    f"a fit was interrupted inside a message to or from {self.name(rank)}, and the "
                    "link cannot go on. Start the job again."
                ) from None
            raise malformed(self.name(rank)) from None

    def _beat(self) -> None:
        """Show the workers that the master lives: not every launcher ends them when it dies."""
        while not self._closed.wait(_HEARTBEAT):
            patience = self.timeout and max(self.timeout, _START_UP)
            for rank in self._links:
                try:
                    with self._link(rank) as link:
                        if not self._closed.is_set() and link.connect() and link.flushed():
                            link.send(Message(Kind.ALIVE, body=json_body(patience)))
                except WorkerError as error:
                    self.distrust(error)

    def close(self, status: int) -> None:
        """Stop every rank. If one does not stop, abort the job with ``status``."""
        self._closed.set()
        if self.inherited:
            return
        unsent = dict.fromkeys(self._links, Request(Message(Kind.STOP)))
        # Ranks that were never asked anything may still be starting.
        start, grace = time.monotonic(), _GRACE if self._pending else 10 * _GRACE
        while unsent or self._pending:
            waited = time.monotonic() - start
            if self._broken or waited > grace:
                time.sleep(LAST_WORDS)
                self._comm.Abort(status)
            with suppress(WorkerError):
                self._post(unsent)
                list(self._poll())
            pause(waited)


def serve(link: Link, worker: Worker) -> None:
    """Answer rank 0 until it says to stop, or falls silent."""
    patience, querying = DEFAULT_TIMEOUT, False

    def wait_until(ready: Callable[[], T | None]) -> T:
        start = last = time.monotonic()
        while (found := ready()) is None:
            now = time.monotonic()
            if now - last > _HEARTBEAT:  # this rank was suspended, and perhaps the whole job
                start = now
            if 0 < patience < now - max(link.heard, start):
                raise WorkerError(
                    f"no sign of the master in {patience:g} s. Check its host, or raise --timeout "
                    "if it was only suspended."
                )
            last = now
            pause(now - start, eager=querying or link.busy)
        return found

    def receive() -> Message | None:
        link.flushed()
        try:
            return link.receive(math.inf)
        except ValueError:
            raise WorkerError(f"a message from the master {_FORGED}") from None

    while True:
        message = wait_until(receive)
        querying = message.kind == Kind.PRODUCT
        if message.kind == Kind.ALIVE:
            patience = parse_json(message.body)
            continue
        link.send(worker.answer(message))
        if message.kind == Kind.STOP:
            wait_until(lambda: link.flushed() or None)
            return
