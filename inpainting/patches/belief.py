"""Min-sum belief propagation, which on a chain or a tree is exact dynamic programming."""

import numpy as np

from inpainting.arrays import Floats, Indices

# Rounds of messages on a graph with loops. More seldom changes the answer.
LOOPY_ROUNDS = 4


def cheapest_labels(costs: Floats, links: dict[tuple[int, int], Floats]) -> Indices:
    """A label for each node, keeping low the sum of costs[node, label] and links[a, b][la, lb]."""
    tables = links | {(b, a): table.T for (a, b), table in links.items()}
    neighbours: list[list[int]] = [[] for _ in costs]
    for a, b in tables:
        neighbours[a].append(b)
    order, trees = _breadth_first(neighbours)
    rank = np.argsort(order)
    messages = {link: np.zeros_like(costs[0]) for link in tables}

    def send(nodes: list[int], direction: int) -> None:
        for a in nodes:
            belief = costs[a] + sum(messages[b, a] for b in neighbours[a])
            for b in neighbours[a]:
                if direction * (rank[b] - rank[a]) > 0:
                    message = ((belief - messages[b, a])[:, None] + tables[a, b]).min(axis=0)
                    messages[a, b] = message - message.min()

    send(order[::-1], -1)
    for _ in range(LOOPY_ROUNDS if len(links) > len(costs) - trees else 0):
        send(order, 1)
        send(order[::-1], -1)

    # Each choice is conditioned on those already made, so that ties break consistently.
    labels = np.zeros(len(costs), int)
    for a in order:
        terms = (
            tables[b, a][labels[b]] if rank[b] < rank[a] else messages[b, a] for b in neighbours[a]
        )
        labels[a] = np.argmin(costs[a] + sum(terms))
    return labels


def _breadth_first(neighbours: list[list[int]]) -> tuple[list[int], int]:
    """The nodes in breadth-first order, and the number of connected parts."""
    order: list[int] = []
    seen, parts = set(), 0
    for root in range(len(neighbours)):
        if root not in seen:
            seen.add(root)
            part, parts = [root], parts + 1
            for node in part:
                fresh = [other for other in neighbours[node] if other not in seen]
                seen.update(fresh)
                part.extend(fresh)
            order += part
    return order, parts
