"""Each check of the promise fails on a breach, and lets an addition pass."""

import os
import re
import shutil
import subprocess
from collections import Counter
from dataclasses import replace
from types import ModuleType

import freeze
import pytest
import surface_c
import surface_rust

TODAY = freeze.today()
LAST_OPTION = "} dualstep_options;"
LAST_OF_PROJECT = "} dualstep_project;"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A record of the project as it is now, additions and all."""
    folder = tmp_path_factory.mktemp("recorded")
    assert freeze.record(TODAY, folder, force=True) == []
    return folder


def edited(where, old, new):
    text = TODAY.rust[where] if where in TODAY.rust else getattr(TODAY, where)
    assert old in text
    text = text.replace(old, new, 1)
    return replace(TODAY, **{"rust": TODAY.rust | {where: text}} if "/" in where else {where: text})


def with_python(**changes):
    package = ModuleType("dualstep")
    vars(package).update(vars(TODAY.package), **changes)
    return replace(TODAY, package=package)


@pytest.mark.parametrize(
    ("where", "old", "new", "complaint"),
    [
        ("header", "STALLED 4", "STALLED 40", "DUALSTEP_STALLED 4"),
        ("header", "METHOD_STM = 3", "METHOD_STM = 300", "DUALSTEP_METHOD_STM = 3"),
        ("header", ".tolerance = 1e-6", ".tolerance = 1e-5", "DUALSTEP_OPTIONS_INIT"),
        ("header", "solver, uint64_t steps)", "solver, uint32_t steps)", "dualstep_advance"),
        ("header", "  uint64_t seed;", "  int64_t seed;", "dualstep_options has uint64_t seed"),
        ("header", "  uint64_t seed;", "  double added;\n  uint64_t seed;", "seed at"),
        ("header", "  int32_t want;", "  int32_t want;\n  int32_t added;", "added lies within"),
        # Both are sound on a 64-bit target, but not on 32-bit Arm.
        ("header", LAST_OF_PROJECT, f"size_t added;\n{LAST_OF_PROJECT}", "added lies within"),
        ("header", LAST_OPTION, f"size_t added;\n{LAST_OPTION}", "grown by padding"),
        ("src/options.rs", "pub seed: u64", "pub seed: u32", "it.seed"),
        ("src/options.rs", "pub fn with_seed", "fn with_seed", "Options::with_seed"),
        ("src/options.rs", "Stm = 3", "Stm = 300", "Method::Stm"),
        ("src/progress.rs", "Clone, Copy", "Clone", "Progress: Copy"),
        ("src/progress.rs", "#[non_exhaustive]\n", "", "Progress must be"),
        ("src/lib.rs", "pub use shard::Shard;", "", "Shard"),
        ("src/solver.rs", "fn solve(&mut self)", "fn run_out(&mut self)", "Solver::solve"),
        ("makefiles", "\ndemo:", "\nshow:", "make demo"),
        ("makefiles", "PREFIX ?= /usr/local", "PREFIX ?= /opt", "PREFIX"),
        ("manifest", "capi = []", "", "cargo feature capi"),
    ],
)
def test_a_breach_is_found(folder, where, old, new, complaint):
    assert complaint in "\n".join(freeze.breaches(edited(where, old, new), folder))


@pytest.mark.parametrize(
    ("where", "old", "new"),
    [
        ("header", "#define DUALSTEP_OK", "#define DUALSTEP_ADDED 77\n#define DUALSTEP_OK"),
        ("header", LAST_OPTION, f"double added;\n{LAST_OPTION}"),
        ("header", LAST_OPTION, f"size_t added;\nsize_t reserved_1;\n{LAST_OPTION}"),
        ("src/options.rs", "    pub seed: u64,", "    pub seed: u64,\n    pub added: f64,"),
        ("src/options.rs", "Stm = 3,", "Stm = 3,\n    Added = 300,"),
        ("makefiles", "\ndemo:", "\n# make added\nadded:\ndemo:"),
    ],
)
def test_an_addition_passes(folder, where, old, new):
    assert freeze.breaches(edited(where, old, new), folder) == []


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"round_plan": lambda a, b, plan, added=1: 0}, None),
        ({"round_plan": lambda a, b, plan, added: 0}, "round_plan needs"),
        ({"round_plan": lambda b, a, plan: 0}, "round_plan takes a at 0"),
        ({"Grid": lambda shape, spacing=2.0, metric="sqeuclidean": 0}, "Grid takes spacing=1.0"),
        ({"CustomResult": TODAY.package.OrthantResult}, "CustomResult has multipliers"),
        ({"__all__": ["transport"]}, "project takes prior"),
        ({"helper": 1}, "helper must be in __all__"),
    ],
)
def test_changes_to_the_python_package(folder, changes, complaint):
    found = "\n".join(freeze.breaches(with_python(**changes), folder))
    assert complaint in found if complaint else not found


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (b"dualstep_round_plan_size\0", b"dualstep_round_plan_sizf\0", "dualstep_round_plan_size"),
        (b"pdugdsdr\0", b"pdugdsdx\0", "is named pdugdsdr"),
    ],
)
def test_changes_to_the_library(folder, tmp_path, old, new, complaint):
    library = tmp_path / "libdualstep.so"
    library.write_bytes(TODAY.library.read_bytes().replace(old, new))
    assert complaint in "\n".join(freeze.breaches(replace(TODAY, library=library), folder))


def test_only_force_records_a_breach(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "recorded")
    broken = edited("header", "STALLED 4", "STALLED 40")
    assert freeze.record(broken, copy)
    assert freeze.breaches(TODAY, copy) == []
    assert freeze.record(edited("header", LAST_OPTION, f"double added;\n{LAST_OPTION}"), copy) == []
    assert "added" in "".join(freeze.breaches(TODAY, copy))
    assert freeze.record(broken, copy, force=True) == freeze.breaches(broken, copy) == []


def test_no_public_function_or_field_of_rust_is_overlooked():
    facts, source = "\n".join(surface_rust.facts(TODAY.rust)), "\n".join(TODAY.rust.values())
    functions = Counter(re.findall(r"^ *pub (?:const )?fn (\w+)", source, re.M))
    fields = Counter(re.findall(r"^    pub (\w+):", source, re.M))
    assert min(functions.total(), fields.total()) > 100
    assert not functions - Counter(re.findall(r"::(\w+)\(", facts))
    assert not fields - Counter(re.findall(r"it\.(\w+)", facts))


@pytest.mark.parametrize(
    ("abi", "flags"), [(0, []), (1, ["-m32", "-malign-double"]), (2, ["-m32"])]
)
def test_the_layouts_are_the_compilers(abi, flags):
    if os.uname().machine != "x86_64" and flags:
        pytest.skip("it needs a compiler for x86")
    facts = []
    for struct, fields, sizes in surface_c.layouts(TODAY.header):
        facts.append(f"sizeof({struct}) == {sizes[abi]}")
        facts += [f"offsetof({struct}, {it.name}) == {it.spans[abi].start}" for it in fields]
    source = TODAY.header + "".join(f'_Static_assert({fact}, "{fact}");\n' for fact in facts)
    command = [*os.environ.get("CC", "cc").split(), *flags, "-ffreestanding", "-fsyntax-only"]
    subprocess.run([*command, "-xc", "-"], input=source, text=True, check=True)


@pytest.mark.parametrize(
    ("host", "headers", "use"),
    [("host-c", "*.h", r"(?=\()"), ("host-cpp", "dualstep/*.hpp", r"\b")],
)
def test_the_hosts_call_all_that_is_recorded(host, headers, use):
    functions = set(re.findall(r"(dualstep_\w+)\(", "".join(freeze.promises("c.txt"))))
    text = "".join(path.read_text("utf-8") for path in freeze.RECORDED.glob(f"include/{headers}"))
    offered = functions & set(re.findall(r"dualstep_\w+" + use, text))
    symbols = ["readelf", "--dyn-syms", "-W", freeze.ROOT / "build/frozen/recorded" / host]
    called = subprocess.run(symbols, capture_output=True, text=True, check=True).stdout.split()
    assert len(offered) > 50
    assert offered - set(called) == set()
