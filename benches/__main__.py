"""Selects suites and cases, installs their peers, and runs each suite in a process of its own."""

import argparse
import importlib
import pkgutil
import subprocess
import sys
from time import perf_counter

from . import suites
from .harness import machine, manual
from .harness.suite import ROOT, Suite, select


def install(suite: Suite) -> None:
    """The shared pins go along, so that a peer cannot quietly change numpy for the others."""
    if suite.requires:
        pins = ["--constraint", str(ROOT / "benches/requirements.txt")]
        command = [sys.executable, "-m", "pip", "install", "--quiet", *pins, *suite.requires]
        subprocess.run(command, check=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches", description=__doc__)
    parser.add_argument("filters", nargs="*", help="suite, part of a case's name, or suite/part")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--tune", action="store_true", help="search the peers' settings")
    mode.add_argument("--report", action="store_true", help="only rewrite tables and plots")
    arguments = parser.parse_args()

    known: dict[str, Suite] = {
        module.name: importlib.import_module(f"{suites.__name__}.{module.name}").SUITE
        for module in pkgutil.iter_modules(suites.__path__)
    }
    try:
        selected = select(known, arguments.filters)
    except LookupError as error:
        parser.error(str(error))

    failed = []
    for name, cases in selected.items():
        suite, started = known[name], perf_counter()
        if not arguments.report:
            install(suite)
            command = [sys.executable, "-m", "benches.harness.runner", name]
            command += ["tune" if arguments.tune else "measure", *cases]
            if subprocess.run(command, env=machine.environment(suite.cores)).returncode:
                failed.append(name)
        if not arguments.tune:
            print(f"\n{manual.publish(name, suite)}")
        print(f"{name} took {perf_counter() - started:.0f} s\n", flush=True)
    if not arguments.tune:
        manual.summarise(known)
    if failed:
        print(f"cases failed to run in: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
