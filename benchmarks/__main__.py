"""Run every `bench_*` module, or those named: `python -m benchmarks miner rainflow`.

Each module has a `run()` that yields figures. The exit status is 1 if one misses its target.
"""

import importlib
import os
import platform
import sys
from pathlib import Path

from benchmarks.measure import Figure


def line(figure: Figure) -> str:
    target = verdict = ""
    if figure.at_least is not None:
        target += f">= {figure.at_least:g} "
    if figure.at_most is not None:
        target += f"<= {figure.at_most:g}"
    if target:
        verdict = "ok" if figure.holds else "MISSED"
    return f"  {figure.name:<66} {figure.value:>9.4g}  {target:<9} {verdict:<6} {figure.detail}"


def main(names: list[str]) -> int:
    known = sorted(path.stem[6:] for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. There are: {', '.join(known)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    missed = 0
    for name in names or known:
        print(name, flush=True)
        for figure in importlib.import_module(f"benchmarks.bench_{name}").run():
            print(line(figure), flush=True)
            missed += not figure.holds
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
