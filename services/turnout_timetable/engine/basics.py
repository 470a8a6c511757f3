"""Small tools of the kernels: records, instants, a heap and random numbers."""

import math
from typing import Any

import numpy as np

from turnout.kernels import tiny_kernel

NEVER = 2**41
"""Later than any time, and longer than any duration."""
FOR_GOOD = NEVER // 2
"""A release that never comes, to an operation that must start sooner than this."""

ANY_TURN, FIRST, SECOND = 0, 1, 2

Table = Any
"""An array of records. Kernels read its fields as attributes, which no type stub describes."""
Record = Any


def record_type(whole: str, real: str = "") -> np.dtype[np.void]:
    """A record of the named integer and floating-point fields."""
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


RANK_BITS = 20
"""An *instant* is a time in seconds, shifted left by this much, plus a rank within that second.

Whatever must follow an event gets a later instant, if only by its rank. So sorting by instant
gives a legal order of events, and trains that swap places in no time form a cycle that never
settles, just as any other deadlock does.
"""


@tiny_kernel
def instant(time: int) -> int:
    return time << RANK_BITS


@tiny_kernel
def seconds(at: int) -> int:
    return at >> RANK_BITS


@tiny_kernel
def later(at: int, duration: int) -> int:
    """The first instant that follows `at` by `duration` seconds."""
    return instant(seconds(at) + duration) if duration > 0 else at + 1


HEAP = record_type("item", "key")
"""Row 0 of a heap holds its size, as `item`."""


@tiny_kernel
def heap_push(heap: Table, key: float, item: int) -> None:
    heap[0].item += 1
    hole = heap[0].item
    while hole > 1 and heap[hole >> 1].key > key:
        heap[hole] = heap[hole >> 1]
        hole >>= 1
    heap[hole].key = key
    heap[hole].item = item


@tiny_kernel
def heap_pop(heap: Table) -> int:
    top: int = heap[1].item
    size = heap[0].item - 1
    heap[0].item = size
    key = heap[size + 1].key
    hole, child = 1, 2
    while child <= size:
        child += child < size and heap[child + 1].key < heap[child].key
        if heap[child].key >= key:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child
    heap[hole] = heap[size + 1]
    return top


@tiny_kernel
def scatter(number: int) -> float:
    """A number in [0, 1) that looks random, by SplitMix64's finaliser."""
    bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(bits >> np.uint64(11)) * 2.0**-53


@tiny_kernel
def uniform(dice: Table) -> float:
    """The next random number in [0, 1). `dice` is an array of one counter."""
    dice[0] += 1
    return scatter(dice[0])


@tiny_kernel
def log_uniform(dice: Table, low: float, high: float) -> float:
    return low * math.exp(uniform(dice) * math.log(high / low))
