"""One line of a terminal that is rewritten in place. A log gets none of it."""

import shutil
import sys


class StatusLine:
    def __init__(self) -> None:
        self._shown = ""

    def show(self, text: str) -> None:
        if sys.stderr.isatty() and (text := text[: shutil.get_terminal_size().columns - 1]) != self._shown:
            print(text.ljust(len(self._shown)), end="\r", file=sys.stderr, flush=True)
            self._shown = text

    def print(self, text: str) -> None:
        """A line that stays, on standard output."""
        self.close()
        print(text, flush=True)

    def close(self) -> None:
        self.show("")
