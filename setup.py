"""Builds the decoder in C if there is a compiler. Without one, Lacuna decodes in Python."""

import runpy
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

NATIVE = Path("codec", "native")
LIBRARY = "lacuna.dll" if sys.platform == "win32" else "liblacuna.so"
SOURCES = [NATIVE / "lacuna.c", *sorted(NATIVE.glob("targets/*.c"))]

FLAGS = {
    "msvc": ["/std:c11", "/O2", "/DLACUNA_API=__declspec(dllexport)"],
    "others": [
        *("-std=c11", "-O3", "-g0", "-fno-wrapv", "-fvisibility=hidden"),
        '-DLACUNA_API=__attribute__((visibility("default")))',
    ],
}


class BuildLibrary(build_ext):
    """A plain shared library for ctypes. It needs none of Python's headers."""

    def get_ext_filename(self, fullname: str) -> str:
        return str(Path(*fullname.split(".")).with_name(LIBRARY))

    def build_extension(self, extension: Extension) -> None:
        tables = Path(self.build_temp, "tables.c")
        runpy.run_path(str(NATIVE / "embed_tables.py"))["write_tables"](tables)
        flags = FLAGS.get(self.compiler.compiler_type, FLAGS["others"])

        def compile_one(source: Path) -> str:
            return self.compiler.compile(
                [str(source)], self.build_temp, include_dirs=[str(NATIVE)], extra_postargs=flags
            )[0]

        objects = [compile_one(tables)]  # alone, as a compiler may set itself up on first use
        with ThreadPoolExecutor() as pool:
            objects += pool.map(compile_one, SOURCES)
        self.compiler.link_shared_object(objects, self.get_ext_fullpath(extension.name))


class BuildWheel(bdist_wheel):
    """The library ties the wheel to a platform, but to no version of Python."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    ext_modules=[Extension("codec.native.liblacuna", list(map(str, SOURCES)), optional=True)],
    cmdclass={"build_ext": BuildLibrary, "bdist_wheel": BuildWheel},
)
