"""The rows of a plan's sheets and map layers. Their fields are the columns that users get.

None stands for what is unknown or does not apply. Programs read the columns, so add at the end.
"""

from typing import NamedTuple

from aconfl_fast.model.instance import Id

ID_COLUMNS = ("cabinet", "customer", "from_node", "to_node", "node", "office")


class Office(NamedTuple):
    node: Id
    # The money spent in its area, the office included.
    total_cost: float | None
    cost: float
    street: str | None
    cabinets: int
    buildings: int
    homes: float
    trench_m: float | None


class Cabinet(NamedTuple):
    cabinet: Id
    buildings: int
    homes: float
    cost: float
    copper_cost: float
    copper_m: float | None
    longest_copper_m: float | None
    fibre_from_office_m: float | None
    x: float | None
    y: float | None
    street: str | None
    office: Id
    # new, existing, or built (in an earlier phase)
    state: str
    ports: float | None
    # The ports less the spare ones.
    capacity: float | None
    ports_used: float
    fill: float | None
    cost_per_home: float | None
    # Those that no other cabinet of the plan can reach.
    sole_buildings: int


class Trench(NamedTuple):
    trench: int
    from_node: Id
    to_node: Id
    length_m: float | None
    cost: float
    street: str | None
    office: Id
    # new, duct, or built (in an earlier phase)
    state: str
    # Those that it feeds.
    cabinets: int
    fibres: int | None
    # How many cables it takes, and of which size.
    cables: int | None
    cable_fibres: float | None


class Link(NamedTuple):
    customer: Id
    cabinet: Id
    homes: float
    length_m: float | None
    cost: float


class Customer(NamedTuple):
    customer: Id
    # served, unserved (by choice), unservable, unreached (by any site), or unplanned
    status: str
    cabinet: Id | None
    homes: float
    length_m: float | None
    # Of its copper, or else its penalty.
    cost: float | None
    # 1 if no other cabinet of the plan can reach it.
    sole_cabinet: int | None
