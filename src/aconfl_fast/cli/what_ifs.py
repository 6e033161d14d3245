"""The what-if flags that a result records, since its bound holds only with them."""

import math
import shlex
from collections.abc import Mapping
from typing import Any

# By the keywords of `Instance.what_if`, with the sites as IDs.
WhatIfs = Mapping[str, Any]


def as_flags(what_ifs: WhatIfs) -> str:
    words = []
    for key, given in what_ifs.items():
        for value in given if isinstance(given, list) else [given]:
            text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
            words += [f"--{key.replace('_', '-')}", text]
    return shlex.join(words)


def are_among(some: WhatIfs, others: WhatIfs) -> bool:
    def is_same(key: str, one: Any, other: Any) -> bool:
        if isinstance(one, list):
            return set(one) == set(other)
        # The name of a curve's plan gives its coverage to six digits.
        return math.isclose(one, other, rel_tol=1e-5 if key == "coverage" else 0)

    return all(key in others and is_same(key, value, others[key]) for key, value in some.items())
