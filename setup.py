"""Build the kernel where there is a C compiler. The rest is in pyproject.toml."""

import os

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FOLDER = "estimators/_solver/_kernel"
# For `make sanitize`: check each index in Cython, and each access to memory in C.
CHECKED = bool(os.environ.get("ROWA_CHECKED_KERNEL"))


class BuildKernel(build_ext):
    """Adds the flags of GCC and Clang. None ties the result to this processor."""

    def build_extension(self, extension):
        """Compile with vectorised loops; the pragma needs no OpenMP library."""
        if self.compiler.compiler_type != "msvc":
            flags = ["-O3", "-g0", "-fopenmp-simd", "-fno-trapping-math"]
            if CHECKED:
                flags = ["-O1", "-g", "-fopenmp-simd", "-fsanitize=address"]
                extension.extra_link_args = flags
            extension.extra_compile_args = flags
        super().build_extension(extension)


(kernel,) = cythonize(
    Extension(
        "rowa_strategy.estimators._solver._kernel._compiled",
        [f"{FOLDER}/_compiled.pyx"],
        include_dirs=[FOLDER],
        depends=[f"{FOLDER}/_vectors.h"],
    ),
    build_dir="build",
    compiler_directives={
        "boundscheck": CHECKED,
        "initializedcheck": CHECKED,
        "show_performance_hints": not CHECKED,  # It would name every check.
    },
)
kernel.optional = True  # Without a compiler, the package installs and uses HiGHS.
setup(ext_modules=[kernel], cmdclass={"build_ext": BuildKernel})
