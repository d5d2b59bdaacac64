"""Run with `python -m tests.benchmarks [PART]...`, on a machine that is otherwise idle."""

import importlib
import sys

PARTS = (
    "evaluation",
    "overhead",
    "scale",
    "reading",
    "search",
    "proofs",
    "screening",
    "startup",
    "reports",
    "algorithms",
    "functions",
    "forms",
    "readings",
    "comparison",
    "papers",
)

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        if part not in PARTS:
            sys.exit(f"There is no benchmark '{part}'. Choose from: {', '.join(PARTS)}.")
        print(f"\n## {part}\n")
        importlib.import_module(f"tests.benchmarks.{part}").main()
