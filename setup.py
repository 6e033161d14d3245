"""Builds the native modules: Cython for the separation workspaces, cffi for the kernels."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

NATIVE = Path("src/aconfl_fast/core/_native")
# Said either way, since Python's own flags may or may not define it.
ASSERTIONS = "-UNDEBUG" if os.environ.get("ACONFL_ASSERTIONS") == "1" else "-DNDEBUG"
FLAGS = ["-O3", "-std=c11", ASSERTIONS]
DIRECTIVES = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True}

extensions = [
    Extension(
        f"aconfl_fast.core._native.{source.stem}",
        [str(source), *sorted(map(str, Path("csrc/separation").glob("*.c")))],
        depends=sorted(map(str, Path("csrc/separation").glob("*.h"))),
        include_dirs=["csrc/separation"],
        extra_compile_args=FLAGS,
    )
    for source in sorted(NATIVE.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(extensions, compiler_directives=DIRECTIVES),
    cffi_modules=["csrc/build_kernels.py:builder"],
)
