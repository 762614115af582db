"""Who does the tasks: this process, or the workers of a Dask cluster."""

from __future__ import annotations

import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from typing import Any, TypeVar

from ..errors import InputError, in_brief
from ..progress import QUIET_SECONDS
from ..version import __version__

_Shared = TypeVar("_Shared")
_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")
_Finished = Generator[tuple[int, Any], None, None]  # the number of each task, and its outcome
# On a worker: what the latest job shares, by key. Dask drops and fetches its own copy at will, and
# a new copy would have to build its travel-time tables again.
_held: dict[str, Any] = {}
# On a worker: the step of each running task, and the steps that are over. A step is one `map`.
_running: list[str] = []
_over: deque[str] = deque(maxlen=1000)
_POLL_SECONDS = 0.05


class Executor:
    def __init__(self, client: Any, progress: bool | None) -> None:
        if client is not None and not hasattr(client, "scheduler_info"):
            raise InputError(
                f"client cannot be a {type(client).__name__}. Give a dask.distributed.Client."
            )
        self._client, self._progress = client, progress
        self._sent: tuple[Any, Any] = (None, None)  # what was last shared, and its future

    def require_portable(self, value: Any, name: str, cure: str) -> None:
        """That it can be sent to the workers, if there are any."""
        if self._client is None:
            return
        import cloudpickle

        try:
            cloudpickle.dumps(value)
        except Exception as error:  # an object may refuse in any way
            raise InputError(
                f"{name} cannot be sent to the workers ({in_brief(error)}). {cure}."
            ) from error

    def map(
        self,
        function: Callable[[_Shared, _Task], _Outcome],
        shared: _Shared,
        tasks: Sequence[_Task],
        title: str = "",
    ) -> list[_Outcome]:
        """`function(shared, task)` for each task. A worker gets `shared` only once.

        Tasks write files, so none is left running when this returns or raises.
        """
        run = self._here if self._client is None else self._on_cluster
        with closing(run(function, shared, tasks)) as finished:
            is_shown = self._progress is not False and title and tasks
            outcomes = self._with_bar(finished, title, len(tasks)) if is_shown else dict(finished)
        return [outcomes[number] for number in range(len(tasks))]

    def release(self) -> None:
        """Free the workers' memory. After a failed job, the next one does."""
        if self._sent[1] is not None:
            with suppress(OSError):  # the work is done, even if the cluster is gone
                self._client.run(_release, self._sent[1].key, on_error="ignore")

    def _with_bar(self, finished: _Finished, title: str, total: int) -> dict[int, Any]:
        from tqdm import tqdm

        delay, disable = (0, False) if self._progress else (QUIET_SECONDS, None)
        with tqdm(finished, title, total, unit=" parts", delay=delay, disable=disable) as bar:
            return dict(bar)

    def _here(self, function: Any, shared: Any, tasks: Sequence[Any]) -> _Finished:
        for number, task in enumerate(tasks):
            yield number, function(shared, task)

    def _on_cluster(self, function: Any, shared: Any, tasks: Sequence[Any]) -> _Finished:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker, as_completed

        client = self._client
        if self._sent[0] is not shared:
            # Scattered data would be lost with its worker, but a task is run again.
            sent = _Payload(shared)
            self._sent = shared, client.submit(_receive, sent, key=sent.key)
        step, numbers = uuid.uuid4().hex, {}
        try:
            for number, task in enumerate(tasks):
                payload = _Payload((step, function, task))
                numbers[client.submit(_perform, self._sent[1], payload, pure=False)] = number
            for future in as_completed(numbers, loop=client.loop):
                outcome, number = future.result(), numbers.pop(future)
                future.release()  # or Dask would do the task again if its worker died
                yield number, outcome
        except KilledWorker as error:
            raise OSError(
                "One task ended several workers in turn, perhaps for lack of memory or wall time. "
                "Give them more, and run again: the finished work is kept."
            ) from error
        except CancelledError as error:
            raise ConnectionError(
                "The cluster dropped the job. Run it again: the finished work is kept."
            ) from error
        finally:
            self._end_step(step, list(numbers))

    def _end_step(self, step: str, futures: list[Any]) -> None:
        """Dask cannot stop a running task, be it cancelled or the repeat of a lost one: wait."""
        client = self._client
        if client.status != "running":
            return
        with suppress(Exception):  # a closing client fails in many ways, and would hide the cause
            client.cancel(futures)
            while any(client.run(_close_step, step, on_error="ignore").values()):
                time.sleep(_POLL_SECONDS)


class _Payload:
    """Dask would search lists and tuples for tasks of its own."""

    def __init__(self, content: Any) -> None:
        self.content, self.version = content, __version__
        self.key = f"shared-{uuid.uuid4().hex}"


def _receive(payload: _Payload) -> _Payload:
    return payload


def _perform(shared: _Payload, payload: _Payload) -> Any:
    if payload.version != __version__:
        raise InputError(
            f"A worker has obspy-octo {__version__}, and the job comes from {payload.version}. "
            "Install the same release everywhere."
        )
    step, function, task = payload.content
    _running.append(step)  # before the check, so that `_close_step` cannot miss this task
    try:
        if step in _over:
            return None
        content = _held.setdefault(shared.key, shared.content)
        for key in set(_held) - {shared.key}:
            _held.pop(key, None)
        return function(content, task)
    finally:
        _running.remove(step)


def _close_step(step: str) -> bool:
    """Let no more of its tasks begin, and tell whether one still runs."""
    if step not in _over:
        _over.append(step)
    return step in _running


def _release(key: str) -> None:
    _held.pop(key, None)
