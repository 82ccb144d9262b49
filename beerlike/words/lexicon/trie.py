"""The stored strings of all adaptors, as one trie in which a string is a node."""

from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.words.lexicon.rules import NONE
from beerlike.words.lexicon.strings import Strings

ROOT = 0
PARENT, UNIT, DEPTH, CHILD, SIBLING = range(5)


class Trie(NamedTuple):
    """nodes: (capacity, 5), with the columns above. size: (1,), the nodes in use.

    slots: (a power of two, 3), a hash table of parent, unit and child; 0 is no child.
    """

    nodes: np.ndarray
    slots: np.ndarray
    size: np.ndarray


def build_trie(strings: Strings, room: int = 0) -> tuple[Trie, np.ndarray]:
    """A trie with at least `room` nodes to spare, and the node of each string."""
    capacity = len(strings.units) + room + 1
    slots = np.zeros((1 << (capacity * 3 // 2).bit_length(), 3), np.int32)
    trie = Trie(np.zeros((capacity, 5), np.int32), slots, np.ones(1, np.int64))
    nodes = np.empty(strings.size, np.int32)
    _insert_all(trie, strings, nodes)
    return trie, nodes


def spell_all(trie: Trie, nodes: np.ndarray) -> Strings:
    lengths = trie.nodes[nodes, DEPTH]
    strings = Strings.with_lengths(np.empty(lengths.sum(), np.int32), lengths)
    _spell_all(trie, np.ascontiguousarray(nodes), strings)
    return strings


@inlined
def find_slot(slots: np.ndarray, node: int, unit: int) -> int:
    """Where the child of `node` by `unit` is, or would go."""
    mask = len(slots) - 1
    slot = ((node * 40503 + unit) * 2654435761 >> 11) & mask
    while slots[slot, 2] and (slots[slot, 0] != node or slots[slot, 1] != unit):
        slot = (slot + 1) & mask
    return slot


@inlined
def insert(trie: Trie, units: np.ndarray) -> int:
    nodes, slots = trie.nodes, trie.slots
    node = np.int64(ROOT)
    for unit in units:
        slot = find_slot(slots, node, unit)
        if not slots[slot, 2]:
            child = trie.size[0]
            trie.size[0] += 1
            slots[slot, 0], slots[slot, 1], slots[slot, 2] = node, unit, child
            nodes[child, PARENT], nodes[child, UNIT] = node, unit
            nodes[child, DEPTH] = nodes[node, DEPTH] + 1
            nodes[child, SIBLING], nodes[node, CHILD] = nodes[node, CHILD], child
        node = slots[slot, 2]
    return int(node)


@inlined
def spell(trie: Trie, node: int, units: np.ndarray) -> int:
    """Write a node's string at the start of `units`, and return its length."""
    length = trie.nodes[node, DEPTH]
    for position in range(length - 1, NONE, -1):
        units[position] = trie.nodes[node, UNIT]
        node = trie.nodes[node, PARENT]
    return length


@bare_kernel
def _insert_all(trie: Trie, strings: Strings, nodes: np.ndarray) -> None:
    for index in range(len(nodes)):
        nodes[index] = insert(
            trie, strings.units[strings.offsets[index] : strings.offsets[index + 1]]
        )


@bare_kernel
def _spell_all(trie: Trie, nodes: np.ndarray, strings: Strings) -> None:
    for index in range(len(nodes)):
        spell(trie, nodes[index], strings.units[strings.offsets[index] :])
