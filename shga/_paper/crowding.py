"""The niching algorithm of Section 2.2: deterministic crowding on the unit cube."""

import numpy as np

from .._types import Evaluate, Floats

ETA = 10.0  # the crowding degree of both operators
RECOMBINATION = 0.3  # per pair
MUTATION = 0.3  # per child


def generation(
    x: Floats, f: Floats, evaluate: Evaluate, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The population and its values after one generation."""
    pairs = rng.permutation(len(x))[: len(x) // 2 * 2].reshape(2, -1)
    parents = x[pairs]  # (2, pairs, d)
    children = parents.copy()
    crossed = rng.random(pairs.shape[1]) < RECOMBINATION
    children[:, crossed] = crossover(parents[0, crossed], parents[1, crossed], rng)
    mutated = rng.random(pairs.shape) < MUTATION
    children[mutated] = mutate(children[mutated], rng)

    values = f[pairs]
    changed = (children != parents).any(axis=2)
    values[changed] = evaluate(children[changed])

    straight = np.linalg.norm(children - parents, axis=2).sum(axis=0)
    swapped = np.linalg.norm(children[::-1] - parents, axis=2).sum(axis=0)
    rivals = np.where(swapped < straight, pairs[::-1], pairs)
    wins = values > f[rivals]
    x = x.copy()
    f = f.copy()
    x[rivals[wins]] = children[wins]
    f[rivals[wins]] = values[wins]
    return x, f


def crossover(a: Floats, b: Floats, rng: np.random.Generator) -> Floats:
    """Bounded simulated binary crossover of each gene with probability 0.5: (2, n, d)."""
    low = np.minimum(a, b)
    high = np.maximum(a, b)
    crossed = (rng.random(a.shape) < 0.5) & (high - low > 1e-14)
    gap = np.where(crossed, high - low, 1.0)
    u = rng.random(a.shape)

    def spread(room: Floats) -> Floats:
        # The inverse distribution of the spread factor, cut off where a child would leave the box.
        cut = u * (2 - (1 + 2 * room / gap) ** -(ETA + 1))
        return np.where(cut <= 1, cut, 1 / (2 - cut)) ** (1 / (ETA + 1))

    middle = (low + high) / 2
    children = np.stack([middle - spread(low) * gap / 2, middle + spread(1 - high) * gap / 2])
    children = np.where(rng.random(a.shape) < 0.5, children[::-1], children)
    return np.where(crossed, children.clip(0, 1), np.stack([a, b]))


def mutate(x: Floats, rng: np.random.Generator) -> Floats:
    """Bounded polynomial mutation of every gene."""
    u = rng.random(x.shape)
    down = u < 0.5
    room = np.where(down, x, 1 - x)  # up to the bound that the gene moves towards
    v = 2 * np.minimum(u, 1 - u)  # uniform again, on either side
    step = 1 - (v + (1 - v) * (1 - room) ** (ETA + 1)) ** (1 / (ETA + 1))
    return np.clip(np.where(down, x - step, x + step), 0, 1)
