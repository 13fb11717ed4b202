"""Our threads, and keeping BLAS out of their way."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

from .limits import cpu_quotas

_Result = TypeVar("_Result")


def thread_count() -> int:
    """Follow numba's setting without starting its threads: OpenMP's would kill a child that is forked later."""
    try:
        numba.threading_layer()
        n_threads = numba.get_num_threads()
    except ValueError:  # not started, so nobody has called `set_num_threads`
        n_threads = numba.config.NUMBA_NUM_THREADS
    return int(n_threads if "NUMBA_NUM_THREADS" in os.environ else min([n_threads, *_quotas()]))


@cache
def _quotas() -> list[int]:
    return [math.ceil(cores) for cores in cpu_quotas()]


@cache
def _blas_libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _limit_blas() -> ExitStack:
    """Limit the libraries that this thread sees with several threads. Closing the result lifts that."""
    undo = ExitStack()
    for library in _blas_libraries():
        if (before := library.get_num_threads() or 1) > 1:
            library.set_num_threads(1)
            undo.callback(library.set_num_threads, before)
    return undo


class _ProcessLimit:
    """Holds while any run does. It is set from a passing thread, so that it touches no lasting one's own setting."""

    def __init__(self) -> None:
        self._lock, self._n_runs, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_runs:
                self._undo = _in_a_new_thread(_limit_blas)
            self._n_runs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_runs -= 1
            if not self._n_runs:
                _in_a_new_thread(self._undo.close)


def _in_a_new_thread(task: Callable[[], Any]) -> Any:
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(task).result()


_PROCESS_LIMIT = _ProcessLimit()


_POOL: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def thread_pool() -> Iterator[ThreadPoolExecutor]:
    """Open the threads that `in_parallel` uses, unless this thread has them open already."""
    if (pool := _POOL.get()) is not None:
        yield pool
        return
    # OpenBLAS's limit holds for the process. That of MKL and of OpenMP builds does for one thread, so each sets it.
    with _PROCESS_LIMIT, _limit_blas(), ThreadPoolExecutor(thread_count(), initializer=_limit_blas) as pool:
        token = _POOL.set(pool)
        try:
            yield pool
        finally:
            _POOL.reset(token)


def in_parallel(task: Callable[..., _Result], *arguments: Iterable[Any]) -> list[_Result]:
    """Map in order. A task runs its own maps itself, since it could wait for ever for the threads that are busy.

    The caller works too, and each thread takes the next call when it is free: most calls last little longer than it
    takes to wake a thread.
    """
    pool, calls = _POOL.get(), deque(enumerate(zip(*arguments, strict=True)))
    results: list[Any] = [None] * len(calls)

    def work() -> None:
        try:
            while call := _next_or_none(calls):
                results[call[0]] = task(*call[1])
        finally:
            calls.clear()  # after an error or Ctrl-C, the others stop too

    helpers = [] if pool is None else [pool.submit(work) for _ in range(min(thread_count(), len(calls)) - 1)]
    token = _POOL.set(None)
    try:
        work()
    finally:
        _POOL.reset(token)
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


def _next_or_none(calls: deque[_Result]) -> _Result | None:
    try:
        return calls.popleft()
    except IndexError:
        return None
