"""Copy a build of PostgreSQL out of a folder that the server's account cannot read."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from palmgren.store.embedded.builds import PACKAGE, PROGRAMS, Build

_CONDA_DATA = ("extension", "timezonesets", "tsearch_data", "zoneinfo")


def can_copy(build: Build) -> bool:
    """Tell whether we know the build's files. A system's own build is readable where it is."""
    return build.is_packaged or build.is_conda


def copy_build(build: Build, target: Path) -> Path:
    """Copy what the server needs into `target`, for all to read. Return the new `bin` folder."""
    copy = _copy_packaged if build.is_packaged else _copy_conda
    folder = copy(build.bin, target)
    for path in [*target.rglob("*"), target]:
        path.chmod(0o755)
    return folder


def _copy_packaged(folder: Path, target: Path) -> Path:
    installation, site_packages = folder.parent, folder.parents[2]
    files = [
        *(folder / name for name in PROGRAMS),
        *installation.glob("lib/postgresql/**/*"),
        *installation.glob("share/**/*"),
        *site_packages.glob(f"{PACKAGE}.libs/*"),
        *site_packages.glob(f"{PACKAGE}/.dylibs/*"),
    ]
    _copy(files, site_packages, target)
    return target / folder.relative_to(site_packages)


def _copy_conda(folder: Path, target: Path) -> Path:
    """Take only PostgreSQL's part of the environment, which may hold gigabytes of other things."""
    prefix = folder.parent
    files = {
        *(library for name in PROGRAMS for library in _libraries(folder / name)),
        *(module for module in prefix.glob("lib/*.so") if not module.name.startswith("lib")),
        *prefix.glob("share/*"),
        *(file for name in _CONDA_DATA for file in prefix.glob(f"share/{name}/**/*")),
    }
    _copy((file for file in files if file.is_relative_to(prefix)), prefix, target)
    (target / "bin").mkdir()
    for name in PROGRAMS:
        (target / "bin" / name).write_bytes(_with_prefix((folder / name).read_bytes(), target))
    return target / "bin"


def _libraries(program: Path) -> list[Path]:
    """List the shared libraries that a program loads, as `ldd` does."""
    listing = subprocess.run(
        [program, "--version"], env={"LD_TRACE_LOADED_OBJECTS": "1"}, capture_output=True
    ).stdout
    paths = re.findall(r" => (.+) \(0x", os.fsdecode(listing))
    return [Path(os.path.normpath(path)) for path in paths]


def _with_prefix(program: bytes, prefix: Path) -> bytes:
    """Write a new prefix into a program, as conda did when it installed it.

    This build finds its data by absolute paths. conda pads each with zeros, as room for a prefix of
    255 bytes, so nothing else in the file moves.
    """
    end = program.find(b"/share/zoneinfo\0")
    old = program[program.rfind(b"\0", 0, end) + 1 : end] if end > 0 else b""
    if not old:
        return program

    def moved(found: re.Match[bytes]) -> bytes:
        path = os.fsencode(prefix) + found[1]
        return path.ljust(len(found[0]), b"\0") if len(path) < len(found[0]) else found[0]

    return re.sub(re.escape(old) + rb"(/(?:bin|lib|share)[\w/]*)\0+", moved, program)


def _copy(files: Iterable[Path], source: Path, target: Path) -> None:
    for file in filter(Path.is_file, files):
        copy = target / file.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
