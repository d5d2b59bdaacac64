import time

import numpy as np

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


def fastest_seconds(*actions, turns=5):
    """The best time of each. They take turns, so that a slow spell of the machine hits them all."""
    return np.min([[best_seconds(action, 2) for action in actions] for _ in range(turns)], axis=0)
