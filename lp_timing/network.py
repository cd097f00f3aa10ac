"""A compiled solver for LPs of difference constraints, the dual of a minimum-cost flow.

    minimise  sum of cost[v] * time[v]   such that   time[head] - time[tail] >= length   for each arc

The costs sum to zero, so only differences of times matter. The method is successive shortest paths, read as a
schedule: a node with a negative cost wants to be later, and pushes whatever is in its way until it meets a
node that wants to be earlier. The flow on an arc is the force that it bears. Times stay feasible throughout,
and the solver carries on from where it was after costs change.
"""

from typing import NamedTuple

import numpy as np

from lp_timing.kernel import kernel, part

NO_LINK = -1


class Network(NamedTuple):
    """Arc a has two links: 2a leads from its tail to its head, and 2a + 1 back."""

    time: np.ndarray  # by node; feasible before solving
    cost: np.ndarray  # by node
    push: np.ndarray  # by node: the force that is not yet balanced; positive wants to be later
    first_link: np.ndarray  # by node
    next_link: np.ndarray  # by link: the next one from the same node
    target: np.ndarray  # by link
    length: np.ndarray  # by arc
    flow: np.ndarray  # by arc
    arc_count: np.ndarray  # one number
    distance: np.ndarray  # by node; infinite between searches
    reached_by: np.ndarray  # by node: a link
    settled: np.ndarray  # nodes, nearest first
    heap_node: np.ndarray
    heap_distance: np.ndarray


def empty_network(nodes: int, arcs: int) -> Network:
    return Network(
        time=np.zeros(nodes),
        cost=np.zeros(nodes),
        push=np.zeros(nodes),
        first_link=np.full(nodes, NO_LINK, np.int32),
        next_link=np.empty(2 * arcs, np.int32),
        target=np.empty(2 * arcs, np.uint32),
        length=np.empty(arcs),
        flow=np.empty(arcs),
        arc_count=np.zeros(1, np.int64),
        distance=np.full(nodes, np.inf),
        reached_by=np.empty(nodes, np.uint32),
        settled=np.empty(nodes, np.uint32),
        heap_node=np.empty(2 * arcs + 1, np.uint32),
        heap_distance=np.empty(2 * arcs + 1),
    )


@part
def clear(network: Network) -> None:
    """Remove all arcs and costs, and keep the times."""
    network.arc_count[0] = 0
    for node in range(len(network.time)):
        network.first_link[node] = NO_LINK
        network.cost[node] = network.push[node] = 0.0


@part
def add_arc(network: Network, tail: int, head: int, length: float) -> int:
    arc = network.arc_count[0]
    network.arc_count[0] += 1
    network.length[arc], network.flow[arc] = length, 0.0
    network.target[2 * arc], network.target[2 * arc + 1] = head, tail
    network.next_link[2 * arc], network.first_link[tail] = network.first_link[tail], 2 * arc
    network.next_link[2 * arc + 1], network.first_link[head] = network.first_link[head], 2 * arc + 1
    return arc


@part
def charge(network: Network, earlier: int, later: int, rate: float) -> None:
    """Add rate * (time[later] - time[earlier]) to the objective."""
    network.cost[later] += rate
    network.cost[earlier] -= rate
    network.push[later] -= rate
    network.push[earlier] += rate


@part
def set_length(network: Network, arc: int, length: float) -> None:
    """Change an arc's length to one that the present times respect."""
    if length != network.length[arc]:
        network.push[network.target[2 * arc + 1]] += network.flow[arc]
        network.push[network.target[2 * arc]] -= network.flow[arc]
        network.length[arc], network.flow[arc] = length, 0.0


@part
def _heap_add(network: Network, size: int, node: int, distance: float) -> None:
    place = size
    while place and network.heap_distance[(place - 1) >> 1] > distance:
        parent = (place - 1) >> 1
        network.heap_node[place], network.heap_distance[place] = (
            network.heap_node[parent],
            network.heap_distance[parent],
        )
        place = parent
    network.heap_node[place], network.heap_distance[place] = node, distance


@part
def _heap_drop_first(network: Network, size: int) -> None:
    """Remove the nearest entry; `size` is the size afterwards."""
    nodes, distances = network.heap_node, network.heap_distance
    place, child = 0, 1
    while child < size:
        child += child + 1 < size and distances[child + 1] < distances[child]
        if distances[child] >= distances[size]:
            break
        nodes[place], distances[place] = nodes[child], distances[child]
        place, child = child, 2 * child + 1
    nodes[place], distances[place] = nodes[size], distances[size]


@part
def _push_until_resisted(network: Network, source: int, tiny: float) -> int:
    """Delay a node, and all in its way, until it meets one that wants to be earlier; return that, or -1.

    This is Dijkstra's search over the arcs' slack. Most arcs have none, and their nodes bypass the heap.
    """
    time, distance, settled = network.time, network.distance, network.settled
    distance[source], settled[0] = 0.0, source
    count, scanned, waiting, reach, sink = 1, 0, 0, 0.0, -1
    while scanned < count or waiting:
        if scanned == count:
            node, queued_at = network.heap_node[0], network.heap_distance[0]
            waiting -= 1
            _heap_drop_first(network, waiting)
            if queued_at > distance[node]:
                continue
            reach, settled[count] = queued_at, node
            count += 1
        node = settled[scanned]
        scanned += 1
        if network.push[node] < -tiny:
            sink = node
            break
        link = network.first_link[node]
        while link != NO_LINK:
            other, arc = network.target[link], link >> 1
            if distance[other] > reach and (link & 1 == 0 or network.flow[arc] > tiny):
                further = reach if link & 1 else reach + (time[other] - time[node] - network.length[arc])
                if further <= reach:
                    distance[other], network.reached_by[other], settled[count] = reach, link, other
                    count += 1
                elif further < distance[other]:
                    distance[other], network.reached_by[other] = further, link
                    _heap_add(network, waiting, other, further)
                    waiting += 1
            link = network.next_link[link]
    for node in settled[:count]:
        if sink >= 0:
            time[node] += reach - distance[node]
        distance[node] = np.inf
    for node in network.heap_node[:waiting]:
        distance[node] = np.inf
    return sink


@part
def _balance(network: Network, source: int, sink: int) -> None:
    """Pass as much force as possible along the path that the search found."""
    force = min(network.push[source], -network.push[sink])
    node = sink
    while node != source:
        link = network.reached_by[node]
        if link & 1:
            force = min(force, network.flow[link >> 1])
        node = network.target[link ^ 1]
    node = sink
    while node != source:
        link = network.reached_by[node]
        network.flow[link >> 1] += -force if link & 1 else force
        node = network.target[link ^ 1]
    network.push[source] -= force
    network.push[sink] += force


@kernel
def solve_network(network: Network, order: np.ndarray, origin: int) -> None:
    """Move the times to an optimum, with the origin at 0. `order` lists the nodes; latest first is fastest."""
    largest = 0.0
    for node in range(len(network.cost)):
        largest = max(largest, abs(network.cost[node]), abs(network.push[node]))
    tiny = 1e-12 * largest
    for source in order:
        while network.push[source] > tiny:
            sink = _push_until_resisted(network, source, tiny)
            if sink < 0:  # only rounding errors were left
                break
            _balance(network, source, sink)
    shift = network.time[origin]
    for node in range(len(network.time)):
        network.time[node] -= shift
