"""Builds the native modules: Cython for the separation workspaces, cffi for the kernels."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

NATIVE = Path("src/aconfl_fast/core/_native")
FLAGS = ["-O3", "-std=c11"]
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
