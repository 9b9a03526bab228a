"""Mends the ROS 2 wheels in this virtual environment, so that C and Rust can build against them."""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy

PREFIX = Path(sys.prefix)


def replace_builders_paths() -> None:
    tinyxml = next(Path("/usr/lib").glob("*/libtinyxml2.so"))
    replacements = {
        r"/opt/python/[^/]+/lib/[^/]+/site-packages/numpy/_?core/include": numpy.get_include(),
        r"/opt/python/[^/]+/include/python3\.\d+": sysconfig.get_path("include"),
        r"/usr/lib64/libtinyxml2\.so": str(tinyxml),
    }
    for path in (PREFIX / "share").rglob("*.cmake"):
        text = original = path.read_text()
        for pattern, replacement in replacements.items():
            text = re.sub(pattern, replacement, text)
        if text != original:
            path.write_text(text)


def link_middleware() -> None:
    link = PREFIX / "lib/librmw_implementation.so"
    if not link.exists():
        link.symlink_to("librmw_fastrtps_cpp.so")


def cut_needless_links_to_python() -> None:
    """A program without Python cannot load a library that depends on one of Python's."""
    patchelf = PREFIX / "bin/patchelf"
    for library in (PREFIX / "lib").glob("*.so"):
        if "_generator_py" in library.name or b"_generator_py" not in library.read_bytes():
            continue
        needed = subprocess.check_output([patchelf, "--print-needed", library], text=True)
        for name in needed.split():
            if "_generator_py" in name:
                subprocess.run([patchelf, "--remove-needed", name, library], check=True)


if __name__ == "__main__":
    replace_builders_paths()
    link_middleware()
    cut_needless_links_to_python()
