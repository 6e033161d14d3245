"""The project's own JSON formats, for instances and for results."""

import gc
import json
import pickle
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any

from aconfl_fast.errors import InputError
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.instance.document import INSTANCE_FORMAT, to_dict
from aconfl_fast.model.instance.list_input import check_keys
from aconfl_fast.model.instance.values import show
from aconfl_fast.model.result import RESULT_FORMAT, Result
from aconfl_fast.model.verification import shape_faults

from .slips import note_likely_slips

MAX_DEPTH = 64
_TOO_DEEP = f"the JSON is nested deeper than the limit of {MAX_DEPTH} levels"
_INSTANCE_KEYS = (
    "name",
    "root",
    "root_candidates",
    "arcs",
    "edges",
    "facilities",
    "assignments",
    "customers",
    "forced_open",
    "forced_closed",
    "forced_trenches",
    "forced_assignments",
    "penalties",
    "demands",
    "sizes",
    "offices",
    "quotas",
    "coverage",
    "budget",
    "drops",
    "fibre",
    "reach",
    "span",
    "sense",
    "coordinates",
    "survey",
)


def parse_instance(text: str, name: str) -> Instance:
    with _no_collection():
        data = document(text, INSTANCE_FORMAT)
        data.pop("format", None)
        check_keys(data, ("format", *_INSTANCE_KEYS))
        given = {key: value for key, value in data.items() if value is not None}
        given.setdefault("name", name)
        instance = Instance.from_lists(**given)
    note_likely_slips(instance)
    # The IDs lie scattered among the rows, and would keep their memory in use. Copies do not.
    del data, given
    node_ids, customer_ids = pickle.loads(pickle.dumps((instance.node_ids, instance.customer_ids)))
    return replace(instance, node_ids=node_ids, customer_ids=customer_ids)


def parse_result_data(text: str) -> dict[str, Any]:
    """A result as it is stored, so that even its derived figures can be verified."""
    return document(text, RESULT_FORMAT)


def parse_result(text: str) -> Result:
    return result_from(parse_result_data(text))


def result_from(data: Mapping[str, Any]) -> Result:
    if faults := shape_faults(data):
        raise InputError(f"this is not a valid result: {faults[0]}")
    for key, kind in (("reasons", list), ("stats", dict)):
        if not isinstance(data.get(key, kind()), kind):
            raise InputError(f"this is not a valid result: {key} is {show(data[key])}")
    kept = ("root", "open", "unserved", "unservable", "unreachable", "reasons", "costs", "stats")
    return Result(
        status=data["status"],
        objective=data.get("objective"),
        bound=data.get("bound"),
        seconds=data.get("seconds") or 0.0,
        arcs=[(tail, head) for tail, head in data.get("arcs", [])],
        assignment=[(site, customer) for site, customer in data.get("assignment", [])],
        drops=[(node, customer) for node, customer in data.get("drops", [])],
        roots=data.get("roots", []),
        sizes=[(site, capacity) for site, capacity in data.get("sizes", [])],
        sense=data.get("sense") or "min",
        _places=data.get("places"),
        _edits=data.get("edits") or [],
        _what_if=data.get("what_if", {}),
        _cut_off=data.get("cut_off", []),
        **{key: data[key] for key in kept if data.get(key) is not None},
    )


def dumps(data: Mapping[str, Any]) -> str:
    """JSON with one line to a key: small, quick to write, and still easy to look into."""
    # Joined just once, since a town's assignments are a hundred megabytes of text.
    parts: list[str] = []
    for key, value in data.items():
        parts += ",\n", f"  {json.dumps(key)}: ", _dump(value)
    return "".join(["{\n", *parts[1:], "\n}\n"])


def _dump(value: object) -> str:
    if isinstance(value, Iterator):
        return f"[{', '.join(_dump(block)[1:-1] for block in value)}]"
    return json.dumps(value, allow_nan=False)


def format_instance(instance: Instance) -> str:
    with _no_collection():
        try:
            return dumps(to_dict(instance, in_blocks=True))
        except (TypeError, ValueError) as error:
            # The survey is the only part that is not checked when an instance is built.
            raise InputError(f"the instance's survey is not JSON data: {error}") from None


@contextmanager
def _no_collection() -> Iterator[None]:
    """Millions of new rows set off the cycle collector again and again, and hold no cycles."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def document(text: str, expected: str) -> dict[str, Any]:
    try:
        data = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {_cause(error)}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number in the JSON has too many digits") from None
    if not isinstance(data, dict):
        raise InputError(f'expected a JSON object with "format": "{expected}"')
    if data.get("type") == "FeatureCollection":
        raise InputError("this is GeoJSON; make an instance from it with the build command")
    if data.get("format", expected) != expected:
        raise InputError(f"the format is {show(data['format'])}, but {expected!r} is needed here")
    # Every other key has a fixed shape, which is checked later.
    _check_depth([data.get("survey"), data.get("stats")])
    return data


def _check_depth(values: Iterable[Any]) -> None:
    for _ in range(MAX_DEPTH):
        nested = [
            value.values() if isinstance(value, dict) else value
            for value in values
            if isinstance(value, dict | list)
        ]
        if not nested:
            return
        values = chain.from_iterable(nested)
    raise InputError(_TOO_DEEP)


def _cause(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 40].strip()
    cut_short = not error.doc.rstrip().endswith("}") and error.msg != "Extra data"
    if not rest or (cut_short and len(error.doc) - error.pos < 40):
        return "the JSON ends early; the file is truncated"
    if rest.startswith(("//", "/*", "#")):
        return "invalid JSON: comments are not allowed"
    if rest[0] in ",]}" and re.search(r",\s*$", error.doc[max(error.pos - 200, 0) : error.pos]):
        return "invalid JSON: a comma is followed by no value"
    return f"invalid JSON at {show(rest.splitlines()[0])}: {error.msg.lower()}"


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"the key {show(key)} appears twice in one object")
        data[key] = value
    return data
