"""Guards around OxiDD. Left alone, it ends the process when memory or the stack runs out, and doesn't hear Ctrl-C."""

import mmap
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from contextvars import ContextVar, copy_context
from typing import TypeVar

from drbd_dsl import progress
from drbd_dsl.errors import TooLarge

_T = TypeVar("_T")

_MIB = 1 << 20
_BYTES_PER_NODE = 48
"""16 for the node, 5 for its share of the cache, and the rest for the hash tables while they double."""
_BYTES_PER_VARIABLE = 400
"""Each level has a hash table and a lock of its own."""
_BYTES_PER_CACHE_ENTRY = 20
_AMPLE_CACHE, _MOST_AMPLE_CACHE = 4, 1 << 21
"""Entries for each node, and the most that get them. It takes about 6 ms to clear a million."""
_BYTES_FOR_THREADS = 160 * _MIB
"""A manager starts two threads, and the C library may set aside 64 MiB of addresses for each."""
_IDLE_STACK = _MIB
"""For the library's pool of threads, which we give no work. Its default is 1 GiB."""
_STACK_PER_VARIABLE = 1024
"""The library recurses once for each variable, with frames of a few hundred bytes."""
_FEW_VARIABLES = 400
"""So many frames fit on any thread's stack."""
_MOST_STACK = 255 * _MIB if sys.platform == "win32" else 4096 * _MIB
"""Python on Windows refuses a thread's stack of 256 MiB."""
_QUICK_NODES = 500_000
"""A manager of this size is full within a fraction of a second, so Ctrl-C can wait for it."""

_SETTINGS = threading.Lock()
"""Held while a setting of the whole process is changed for a moment."""
_GIVEN_UP: ContextVar[threading.Event | None] = ContextVar("given_up", default=None)


def too_many_nodes(max_nodes: int) -> TooLarge:
    return TooLarge(f"need over {max_nodes:,} nodes of a decision diagram (Limits.nodes)")


def out_of_memory() -> TooLarge:
    return TooLarge("need a larger decision diagram than this process has memory for")


def require_memory(size: int) -> None:
    """Raises `TooLarge` unless the machine has this many bytes, and the process may take as many more."""
    with suppress(AttributeError, ValueError, OSError):  # not every system says how much it has
        if size > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") > 0:
            raise out_of_memory()
    try:
        mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()
    except (OSError, OverflowError):
        raise out_of_memory() from None


def new_manager(kind: Callable[[int, int, int], _T], nodes: int, variables: int, cache: float = _AMPLE_CACHE) -> _T:
    """A manager of this class with room for so many nodes. Raises `TooLarge` if there is no memory for it.

    An operation visits pairs of nodes, and may visit far more pairs than it makes nodes. If the cache forgets them, it
    can take exponential time. So it has `cache` entries for each node, and even in a huge manager one for every fourth.
    """
    ample = min(int(cache * nodes), _MOST_AMPLE_CACHE)
    size = _BYTES_PER_NODE * nodes + _BYTES_PER_CACHE_ENTRY * ample + _BYTES_PER_VARIABLE * variables
    require_memory(size + _BYTES_FOR_THREADS)
    with _SETTINGS:
        before = os.environ.get("OXIDD_STACK_SIZE")
        os.environ["OXIDD_STACK_SIZE"] = str(_IDLE_STACK)
        try:
            return kind(nodes, max(1024, ample, nodes // 4), 1)
        finally:
            if before is None:
                del os.environ["OXIDD_STACK_SIZE"]
            else:
                os.environ["OXIDD_STACK_SIZE"] = before


def guarded(job: Callable[[], _T], nodes: int, variables: int) -> _T:
    """Do a job on a manager of this size. A large one gets a thread with a deep stack, while we listen for Ctrl-C.

    The job should call `stop_if_given_up` often, so that it doesn't run on after an interruption.
    """
    try:
        return job() if nodes <= _QUICK_NODES and variables <= _FEW_VARIABLES else _in_a_thread(job, variables)
    except MemoryError:
        raise out_of_memory() from None


def stop_if_given_up() -> None:
    if (given_up := _GIVEN_UP.get()) and given_up.is_set():
        raise KeyboardInterrupt


def _in_a_thread(job: Callable[[], _T], variables: int) -> _T:
    stack = _MIB * (8 + variables * _STACK_PER_VARIABLE // _MIB)
    if stack > _MOST_STACK:
        raise TooLarge(f"need a decision diagram of {variables:,} variables, which is past this system's stack")
    require_memory(stack + _BYTES_FOR_THREADS)
    outcome: Future[_T] = Future()
    given_up = threading.Event()

    def work() -> None:
        _GIVEN_UP.set(given_up)
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        with _SETTINGS:
            usual = threading.stack_size(stack)
            try:
                threading.Thread(target=copy_context().run, args=(work,), daemon=True).start()
            except RuntimeError:
                raise out_of_memory() from None
            finally:
                threading.stack_size(usual)
        while wait([outcome], timeout=0.1).not_done:
            progress.tick()
        return outcome.result()
    finally:
        given_up.set()
