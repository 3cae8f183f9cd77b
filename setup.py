"""Has CMake build the extension. TWOFILTER_BUILD_DIR names a build folder to go on with."""
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


def pybind11_flags() -> list[str]:
    """Prefers the pybind11 that pip has installed for the build to the system's, which may be too
    old for NumPy 2."""
    try:
        return [f"-Dpybind11_DIR={importlib.import_module('pybind11').get_cmake_dir()}"]
    except ImportError:
        return []


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        folder = Path(os.environ.get("TWOFILTER_BUILD_DIR", self.build_temp))
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", str(os.cpu_count() or 1))
        subprocess.run(["cmake", "-S", ROOT, "-B", folder, "-G", "Ninja", "-DTWOFILTER_PYTHON=ON",
                        "-DTWOFILTER_QUICK_BUILD=OFF",
                        f"-DPython_EXECUTABLE={sys.executable}", *pybind11_flags()], check=True)
        subprocess.run(["cmake", "--build", folder, "--target", "twofilter_python", "-j", jobs],
                       check=True)
        target = Path(self.get_ext_fullpath(extension.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        self.copy_file(str(folder / "python" / "twofilter" / target.name), str(target))


setup(
    version=re.findall(r"twofilter VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
    ext_modules=[Extension("twofilter._core", [])],
    cmdclass={"build_ext": BuildWithCMake},
    options={"build": {"build_base": "build/wheel"}},  # build/lib is CMake's
)
