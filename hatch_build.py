"""Compile the annealer into the wheel. Without a C++ compiler the wheel is still built, and the search is slower."""

import os
import shlex
import tempfile
from pathlib import Path
from typing import Any

import nanobind
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

SEARCH = Path("framework/wearplan/search")
# A fused multiply-add rounds differently, and a seed would then give another plan on another processor.
FLAGS = ["-std=c++17", "-O3", "-g0", "-fvisibility=hidden", "-fno-strict-aliasing", "-ffp-contract=off"]
MSVC_FLAGS = ["/std:c++17", "/O2", "/EHsc", "/bigobj", "/utf-8", "/fp:precise"]


class Build(build_ext):
    def build_extension(self, extension: Extension) -> None:
        usual = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else FLAGS
        extension.extra_compile_args = usual + shlex.split(os.environ.get("WEARPLAN_CXXFLAGS", ""))
        super().build_extension(extension)


class CompileAnnealer(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        binding = Path(nanobind.source_dir()).parent
        extension = Extension(
            "_native",
            [str(SEARCH / "native" / "bindings.cpp"), str(binding / "src" / "nb_combined.cpp")],
            include_dirs=[nanobind.include_dir(), str(binding / "ext" / "robin_map" / "include")],
            language="c++",
        )
        with tempfile.TemporaryDirectory() as scratch:
            command = Build(Distribution({"ext_modules": [extension]}))
            command.build_lib = command.build_temp = scratch
            command.ensure_finalized()
            built = Path(command.get_ext_fullpath("_native"))
            library = SEARCH / built.name
            library.unlink(missing_ok=True)
            try:
                command.run()
            except (BaseError, CCompilerError, OSError) as error:
                self.app.display_warning(f"the annealer was not compiled ({error}); the search will be much slower")
                return
            library.write_bytes(built.read_bytes())
        build_data.update(pure_python=False, infer_tag=True)
        build_data["artifacts"].append(f"/{library.as_posix()}")
