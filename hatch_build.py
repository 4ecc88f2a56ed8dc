"""Compile the annealer into the wheel. Without a C++ compiler the wheel is still built, and the search is slower."""

import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

NATIVE = Path("framework/wearplan/search/native")


class BuildLibrary(build_ext):
    """A plain shared library for ctypes, which needs neither Python's headers nor one build for each Python."""

    def get_export_symbols(self, extension: Extension) -> list[str]:
        return ["anneal"]

    def get_libraries(self, extension: Extension) -> list[str]:
        return []

    def build_extension(self, extension: Extension) -> None:
        windows = self.compiler.compiler_type == "msvc"
        extension.extra_compile_args = ["/std:c++17", "/O2"] if windows else ["-std=c++17", "-O3", "-g0"]
        super().build_extension(extension)


class CompileAnnealer(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        extension, library = (
            Extension("annealer", [str(NATIVE / "anneal.cpp")], language="c++"),
            NATIVE / "annealer.bin",
        )
        library.unlink(missing_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            command = BuildLibrary(Distribution({"ext_modules": [extension]}))
            command.build_lib = command.build_temp = scratch
            command.ensure_finalized()
            try:
                command.run()
            except (BaseError, CCompilerError, OSError) as error:
                self.app.display_warning(f"the annealer was not compiled ({error}); the search will be much slower")
                return
            library.write_bytes(Path(command.get_ext_fullpath("annealer")).read_bytes())
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
        build_data["artifacts"].append(f"/{library.as_posix()}")
