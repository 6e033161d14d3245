"""Builds the native modules: Cython for the separation workspaces, cffi for the kernels."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

NATIVE = Path("src/aconfl_fast/core/_native")
# Said either way, since Python's own flags may or may not define it.
ASSERTIONS = "-UNDEBUG" if os.environ.get("ACONFL_ASSERTIONS") == "1" else "-DNDEBUG"
# -fno-wrapv undoes a flag of Python's own that slows indexing by int32.
FLAGS = ["-O3", "-std=c11", "-fno-wrapv", "-fvisibility=hidden", ASSERTIONS]
DIRECTIVES = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True}
files = sorted(path for name in ("common", "separation") for path in Path("csrc", name).iterdir())

extensions = [
    Extension(
        f"aconfl_fast.core._native.{source.stem}",
        [str(source), *(str(path) for path in files if path.suffix == ".c")],
        depends=list(map(str, files)),
        include_dirs=["csrc"],
        extra_compile_args=FLAGS,
    )
    for source in sorted(NATIVE.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(extensions, compiler_directives=DIRECTIVES),
    cffi_modules=["csrc/build_kernels.py:builder"],
)
