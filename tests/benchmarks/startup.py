"""Whole commands, from an empty kernel cache on."""

import os
import tempfile

from tests import support
from tests.benchmarks.common import best_seconds, header, row


def main():
    header("Command", "Seconds")
    with tempfile.TemporaryDirectory() as cache:
        for label, arguments, repeats in (
            ("first run, compiling: ", "solve ieee33 --no-cross-check", 1),
            ("", "solve ieee33 --no-cross-check", 3),
            ("", "solve ieee33", 3),
            ("", "--help", 3),
        ):

            def run(arguments=arguments, is_first=bool(label)):
                environment = os.environ | {"NUMBA_CACHE_DIR": cache}
                done = support.run_python("-m", "feederopt", *arguments.split(), env=environment)
                assert done.returncode == 0
                assert ("Compiling" in done.stderr) == is_first

            row(f"{label}`feederopt {arguments}`", f"{best_seconds(run, repeats):.2f}")
