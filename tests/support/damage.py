"""Seeded damage to a file's bytes, for fuzzing."""

import re

WORDS = (
    b"",
    b"nan",
    b"-inf",
    b"1e999",
    b"-1",
    b"0",
    b"9" * 30,
    b"{",
    b"}",
    b"null",
    b"[]",
    b'"',
    b"\0",
    b"\xff",
    b"\n",
)


def damaged(data, rng):
    """One to three faults: cut short, a byte changed, a stretch lost or doubled, or a word replaced."""
    for _ in range(rng.randint(1, 3)):
        words = list(re.finditer(rb"[^\s,]+", data))
        if not words:
            break
        at, length, word = rng.randrange(len(data)), rng.randint(1, 60), rng.choice(words)
        data = rng.choice(
            (
                data[:at],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + data[at + length :],
                data[: at + length] + data[at:],
                data[: word.start()] + rng.choice(WORDS) + data[word.end() :],
                data[: word.start()] + rng.choice(words)[0] + data[word.end() :],
            )
        )
    return data
