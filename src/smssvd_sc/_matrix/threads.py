"""Our threads, and keeping BLAS out of their way."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache

import numba
from threadpoolctl import ThreadpoolController

_BLAS_LIMIT = threading.Lock()


def thread_count() -> int:
    """Follow numba's setting without starting its threads: OpenMP's would kill a child that is forked later."""
    try:
        numba.threading_layer()
    except ValueError:  # not started, so nobody has called `set_num_threads`
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def thread_pool() -> Iterator[ThreadPoolExecutor]:
    with ExitStack() as stack:
        # The limit holds for the whole process, and only the thread that set it can be trusted to lift it.
        if _BLAS_LIMIT.acquire(blocking=False):
            stack.callback(_BLAS_LIMIT.release)
            stack.enter_context(_libraries().limit(limits=1, user_api="blas"))
        yield stack.enter_context(ThreadPoolExecutor(thread_count()))
