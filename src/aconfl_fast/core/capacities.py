"""What limits the demand that a facility can serve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Capacities:
    """Each size of a site is a facility of its own, and at most one of them opens.

    Such *siblings* follow each other, share a node, and have finite capacities.
    """

    # Per facility; infinite if it is unlimited.
    capacity: Floats
    # Per facility, the first of its siblings, or itself.
    site: Indices
    # Per customer. Whole numbers if the demands have a common unit, so that sums are exact.
    demand: Floats

    @cached_property
    def is_limited(self) -> Flags:
        return self.capacity < np.inf

    def with_siblings(self, facilities: Flags) -> Flags:
        return np.bincount(self.site, facilities, len(self.site))[self.site] > 0

    def of(
        self, facilities: NDArray[np.integer], customers: NDArray[np.integer] | slice
    ) -> "Capacities":
        """For these facilities, in rising order, and these customers."""
        site = self.site[facilities]
        first = np.searchsorted(site, site).astype(np.int32)
        return Capacities(self.capacity[facilities], first, self.demand[customers])

    def extended(self, facilities: int, customers: int) -> "Capacities":
        """With so many more unlimited facilities, and customers with no demand."""
        added = len(self.site) + np.arange(facilities, dtype=np.int32)
        return Capacities(
            np.append(self.capacity, np.full(facilities, np.inf)),
            np.append(self.site, added),
            np.append(self.demand, np.zeros(customers)),
        )

    def if_any(self) -> "Capacities | None":
        return self if self.is_limited.any() else None
