"""Declares the cffi module, straight from the headers that Python calls."""

import re
from pathlib import Path

from cffi import FFI

KERNELS = Path("csrc/kernels")
HEADERS = [
    f"{name}.h"
    for name in ("graph", "paths", "reduce", "local_search", "ufl_bound", "flow_bound", "watch")
]

builder = FFI()
for header in HEADERS:
    builder.cdef(re.sub(r"^#.*", "", (KERNELS / header).read_text(), flags=re.MULTILINE))
builder.cdef('extern "Python" int acf_ask_python(void *context);')
builder.set_source(
    "aconfl_fast._native._kernels",
    "".join(f'#include "{header}"\n' for header in HEADERS),
    sources=sorted(map(str, KERNELS.glob("*.c"))),
    depends=sorted(map(str, KERNELS.iterdir())),
    include_dirs=[str(KERNELS)],
    # -fno-wrapv undoes a flag of Python's own that slows indexing by int32.
    extra_compile_args=["-O3", "-std=c11", "-fno-wrapv", "-fvisibility=hidden", "-pthread"],
    extra_link_args=["-pthread"],
    libraries=["m"],
)
