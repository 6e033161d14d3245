"""A state of the flow bound as plain arrays, from which an excerpt of its problem can start."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Floats, Indices, rows_of


class ByCustomer(NamedTuple):
    """CSR rows of a node or a link, and a value. Entries with the index -1 do not count."""

    start: Indices
    where: Indices
    value: NDArray[np.float32]

    def part(self, customers: Indices, new_index: Indices) -> "ByCustomer":
        places, start = rows_of(self.start, customers)
        return ByCustomer(start, new_index[self.where[places]], self.value[places])


class FlowStart(NamedTuple):
    price: Floats
    # Never at the root.
    potentials: ByCustomer
    flows: ByCustomer
    # The mean cost of a link.
    scale: float

    def part(self, customers: Indices, new_node: Indices, new_link: Indices) -> "FlowStart":
        """For these customers, with each node and link's new number, or -1."""
        potentials = self.potentials.part(customers, new_node)
        return FlowStart(
            self.price[customers], potentials, self.flows.part(customers, new_link), self.scale
        )

    def with_customers(self, price: Floats, facility: int) -> "FlowStart":
        """With more, who have these prices, no potentials, and their flow at this facility."""
        potentials, flows, count = self.potentials, self.flows, len(price)
        ends = np.full(count, potentials.start[-1])
        more_flows = ByCustomer(
            np.append(flows.start, flows.start[-1] + 1 + np.arange(count, dtype=np.int32)),
            np.append(flows.where, np.full(count, facility, np.int32)),
            np.append(flows.value, np.ones(count, np.float32)),
        )
        more_potentials = potentials._replace(start=np.append(potentials.start, ends))
        return FlowStart(np.append(self.price, price), more_potentials, more_flows, self.scale)
