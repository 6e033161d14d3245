"""Declares the cffi module, straight from the headers that Python calls."""

import re
from pathlib import Path

from cffi import FFI

ROOT = Path("csrc")
FOLDERS = ("common", "presolve", "flow", "ufl", "local_search")
HEADERS = (
    "common/graph.h",
    "common/paths.h",
    "common/watch.h",
    "presolve/reduce.h",
    "local_search/local_search.h",
    "ufl/ufl_bound.h",
    "flow/bound.h",
)
files = sorted(path for folder in FOLDERS for path in (ROOT / folder).iterdir())

builder = FFI()
for header in HEADERS:
    builder.cdef(re.sub(r"^#.*", "", (ROOT / header).read_text(), flags=re.MULTILINE))
builder.cdef('extern "Python" int acf_ask_python(void *context);')
builder.set_source(
    "aconfl_fast.core._native._kernels",
    "".join(f'#include "{header}"\n' for header in HEADERS),
    sources=[str(path) for path in files if path.suffix == ".c"],
    depends=list(map(str, files)),
    include_dirs=[str(ROOT)],
    # -fno-wrapv undoes a flag of Python's own that slows indexing by int32.
    extra_compile_args=["-O3", "-std=c11", "-fno-wrapv", "-fvisibility=hidden", "-pthread"],
    extra_link_args=["-pthread"],
    libraries=["m"],
)
