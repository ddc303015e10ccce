"""The random streams of a company's simulation.

A line's streams follow from the seed and the line's name. So lines share no noise, and adding a
line or changing the correlation leaves the other lines' own years as they were.
"""

import hashlib

import numpy as np

# Keys of the seed's child streams. They differ from those of a single forecast, in `chunks`.
_LINE, _COPULA, _ATTRITIONAL = range(100, 103)


def line_seed(seed: int, name: str) -> int:
    """The seed with which one line is simulated."""
    of_name = int.from_bytes(hashlib.sha256(name.encode(errors="surrogatepass")).digest())
    sequence = np.random.SeedSequence(seed, spawn_key=(_LINE, of_name))
    return int(sequence.generate_state(1, np.uint64)[0])


def copula_rng(seed: int) -> np.random.Generator:
    """The stream that decides which years of the lines go together."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(_COPULA,))))


def attritional_rng(seed: int, chunk: int = 0) -> np.random.Generator:
    """The stream of the attritional claims: of a company, or of one chunk of a line."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_ATTRITIONAL, chunk)))
