"""Builds the kernel of the active-set engine. It is left out where there is no C++ compiler."""

from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNEL = Path("baselines/active_set/kernel")

# No flag here changes the rounding of an operation, on which the proofs rest.
MSVC_FLAGS = ["/std:c++17", "/O2", "/EHsc"]
GCC_FLAGS = ["-std=c++17", "-O2", "-g0", "-fno-trapping-math", "-fno-math-errno", "-pthread"]


class BuildKernel(build_ext):
    def build_extension(self, extension):
        is_msvc = self.compiler.compiler_type == "msvc"
        extension.extra_compile_args = (
            MSVC_FLAGS if is_msvc else [*GCC_FLAGS, "-fvisibility=hidden"]
        )
        extension.extra_link_args = [] if is_msvc else ["-pthread"]
        super().build_extension(extension)


setup(
    cmdclass={"build_ext": BuildKernel},
    ext_modules=[
        Extension(
            "swarmgap.baselines.active_set._kernel",
            [(KERNEL / "library.cpp").as_posix()],
            depends=sorted(path.as_posix() for path in KERNEL.glob("*.hpp")),
            optional=True,
        )
    ],
)
