import time

from tests import support


def available(*names):
    """The feeders, of those named, that are at hand."""
    folders = (support.BUNDLED, support.MORE_FEEDERS)
    return [name for name in names if any((folder / name).is_dir() for folder in folders)]


def best_seconds(action, repeats=5):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return min(times)


def header(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
