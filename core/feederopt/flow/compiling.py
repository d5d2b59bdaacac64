"""How kernels are compiled and cached, and how a caller hears that compiling has begun."""

import contextlib
import functools
import hashlib
import inspect
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from feederopt.flow.linking import link_into_callers

Function = TypeVar("Function", bound=Callable[..., Any])

_CORE = Path(__file__).parent.parent
_OPTIONS = {
    "_nrt": False,  # no allocation, and so no reference counting
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "nogil": True,
}


def inner_kernel(function: Function) -> Function:
    """Let kernels call a function. It is compiled with them, and may not allocate arrays."""
    link_into_callers(function, _OPTIONS)
    return function


def kernel(function: Function) -> Function:
    """Compile a function on first use and cache it on disk. It may not allocate arrays."""
    dispatcher = numba.njit(function, **_OPTIONS)
    if numba.config.DISABLE_JIT:
        return dispatcher
    with contextlib.suppress(RuntimeError):  # no folder is writable: compile in every process
        dispatcher.enable_caching()
        # numba watches only the kernel's own file, and would keep stale copies of what it calls.
        folders = (Path(inspect.getfile(function)).parent, _CORE / "flow", _CORE / "problem")
        index = dispatcher._cache._cache_file
        index._source_stamp = (index._source_stamp, *map(_kernel_sources_digest, folders))
    return dispatcher


@functools.cache
def _kernel_sources_digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(
        b"".join(s for s in sources if re.search(rb"@((inner_)?kernel|extending)", s))
    ).hexdigest()


class _Listener(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify: Callable[[], None] | None = notify

    def on_start(self, started: Any) -> None:
        # pandapower compiles a few functions of its own in every process.
        if self._notify and started.data["dispatcher"].targetoptions.get("_nrt") is False:
            self._notify()
            self._notify = None

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel in the block has to be compiled."""
    with event.install_listener("numba:compile", _Listener(notify)):
        yield
