"""Sharing many small tasks among this process and others, without waiting for those to start."""

import contextlib
import pickle
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_WORTH_A_PROCESS_SECONDS = 2.0  # of work that is left, which is about what it takes to start one

_function_of_worker: Callable[[Any], Any]


def map_on_cores(
    function: Callable[[Item], Answer],
    items: Sequence[Item],
    jobs: int,
    on_progress: Callable[[int, int], None] | None,
) -> list[Answer]:
    """The answers in the order of the items. The function is sent to each process only once.

    What a process fails to do, for whatever reason, is done here, where any error is then raised.
    """
    pending: queue.SimpleQueue[int] = queue.SimpleQueue()
    for position in range(len(items)):
        pending.put(position)
    answers: dict[int, Answer] = {}
    done_here = 0
    has_helpers = jobs == 1
    began = 0.0
    with contextlib.ExitStack() as stack:
        while len(answers) < len(items):
            with contextlib.suppress(queue.Empty):
                position = pending.get(timeout=0.02)
                answers[position] = function(items[position])
                done_here += 1
            if on_progress:
                on_progress(len(answers), len(items))
            if done_here == 1:  # the first has compiled the kernels, and says little of the rest
                began = time.perf_counter()
            elif not has_helpers:
                seconds_each = (time.perf_counter() - began) / (done_here - 1)
                has_helpers = seconds_each * pending.qsize() > _WORTH_A_PROCESS_SECONDS
                if has_helpers:
                    count = min(jobs - 1, pending.qsize())
                    stack.enter_context(_helpers(function, items, count, pending, answers))
    return [answers[position] for position in range(len(items))]


@contextlib.contextmanager
def _helpers(
    function: Callable[[Item], Answer],
    items: Sequence[Item],
    count: int,
    pending: "queue.SimpleQueue[int]",
    answers: dict[int, Answer],
) -> Iterator[None]:
    """Processes that take from `pending` once they are ready, each fed by a thread."""
    import cloudpickle
    from joblib.externals.loky import ProcessPoolExecutor

    pickled = cloudpickle.dumps(function)

    def feed(process: Any) -> None:
        position = None
        try:
            process.submit(_adopt, pickled, items[0]).result()
            while True:
                position = pending.get_nowait()
                answers[position] = process.submit(_call, items[position]).result()
                position = None
        except BaseException:  # there is no more to do, or the process has gone
            if position is not None:
                pending.put(position)

    processes = [ProcessPoolExecutor(max_workers=1) for _ in range(count)]
    for process in processes:
        threading.Thread(target=feed, args=(process,), daemon=True).start()
    try:
        yield
    finally:
        for process in processes:
            process.shutdown(kill_workers=True)


def _adopt(pickled: bytes, first_item: object) -> None:
    """Take on the function, and run it once so that all that it needs is loaded."""
    import signal

    global _function_of_worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the process that started this one
    _function_of_worker = pickle.loads(pickled)  # `map_on_cores` made it, in the user's own process
    _function_of_worker(first_item)


def _call(item: object) -> object:
    return _function_of_worker(item)
