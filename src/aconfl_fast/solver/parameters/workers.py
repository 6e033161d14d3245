"""The tuning of solving side by side."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class WorkerParameters:
    # So many subproblems are made ahead of the outcome that is due, unless they take more bytes.
    lookahead_per_worker: int = 64
    bytes_per_worker: int = 100 << 20
    most_lookahead: int = 2048
    most_bytes: int = 2 << 30
    # What sending costs. Tasks that are solved sooner stay here.
    round_trip_seconds: float = 0.01
    seconds_per_byte: float = 5e-9
    # Short tasks travel in groups of about this long. One that overruns hands the rest back.
    group_seconds: float = 0.1
    most_group_seconds: float = 0.4
    # How often limits are looked at while waiting, and how often the workers are counted.
    poll_seconds: float = 0.02
    census_seconds: float = 0.25
    # After a limit, remote tasks have this long to hand in what they have found.
    grace_seconds: float = 0.25
    connect_seconds: float = 5
    # A scheduler that takes longer to answer is given up.
    answer_seconds: float = 30
    most_seconds_to_close: float = 2
    restarts_per_worker: int = 3
