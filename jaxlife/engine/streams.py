"""Random numbers for simulating data, which are the same however they are drawn in pieces."""

from __future__ import annotations

import copy

import numpy as np

from jaxlife.engine.precision import Values
from jaxlife.engine.seeds import Purpose


class Streams:
    """Each named part of a simulation has its own stream, which runs on from row to row."""

    def __init__(self, words: Values, purpose: Purpose, index: int = 0, *more: int) -> None:
        self._entropy = [*np.asarray(words).tolist(), int(purpose), int(index), *more]
        self._generators: dict[str, np.random.Generator] = {}

    def branch(self, number: int) -> Streams:
        """Streams independent of these, such as those of one sample among several."""
        other = copy.copy(self)
        other._entropy, other._generators = [*self._entropy, number], {}
        return other

    def generator(self, part: str) -> np.random.Generator:
        if part not in self._generators:
            bits = np.random.Philox(np.random.SeedSequence([*self._entropy, *part.encode()]))
            self._generators[part] = np.random.Generator(bits)
        return self._generators[part]

    def uniform(self, part: str, shape: tuple[int, ...]) -> np.ndarray:
        """Never 0 or 1."""
        return np.maximum(self.generator(part).random(shape), 2.0**-54)

    def exponential(self, part: str, shape: tuple[int, ...]) -> np.ndarray:
        return -np.log(self.uniform(part, shape))
