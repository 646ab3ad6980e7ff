"""The command line that the methods' benchmarks share."""

import sys
from collections.abc import Callable


def run_parts(**parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all of them."""
    if unknown := [name for name in sys.argv[1:] if name not in parts]:
        sys.exit(f"There is no part {', '.join(unknown)}; choose from {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
