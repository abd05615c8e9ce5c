"""Whatever the manual points to exists: files, headings, names, make targets and tests."""

import re
import subprocess

import pytest
from manual import PAGES, ROOT, name_of, prose, read, sources

LINK = re.compile(r"\[([^\]]*)\]\(([^)\s]+)\)")
MAKEFILES = "".join(map(read, [ROOT / "Makefile", *ROOT.glob("mk/*.mk")]))
FOLDERS = ("src", "include", "python", "examples", "ffi-tests", "tests", "benches", "packaging")
# Names that belong to other tools and libraries.
FOREIGN_NAMES = {"BigInt", "CMAKE_BUILD_TYPE", "RUST_MIN_STACK", "feenableexcept"}
FOREIGN_SECTIONS = re.compile(r"^## Coming from .*?(?=^## |\Z)", re.M | re.S)

every_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, target):
    file, _, anchor = target.partition("#")
    path = page.parent / file if file else page
    return path.exists() and (not anchor or anchor in anchors(path))


@pytest.fixture(scope="module")
def words():
    files = [ROOT / name for name in ("CMakeLists.txt", "Cargo.toml", "pyproject.toml")]
    return set(re.findall(r"\w+", " ".join([MAKEFILES, *map(read, files), *sources(*FOLDERS)])))


@pytest.fixture(scope="module")
def rules():
    command = ["make", "--dry-run", "--print-data-base", "FORCE"]
    known = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    return set(re.findall(r"^([\w-]+):", known, re.M))


@every_page
def test_links_resolve(page):
    local = [target for _, target in LINK.findall(prose(page)) if "://" not in target]
    assert [target for target in local if not resolves(page, target)] == []


def test_the_index_has_every_page():
    """The benchmarks' pages are listed by their summary."""
    index, summary = ROOT / "docs/README.md", ROOT / "docs/benchmarks.md"
    files = [target.partition("#")[0] for _, target in LINK.findall(prose(summary))]
    listed = {summary.parent / file for file in files if file.startswith("benchmarks/")}
    listed |= {index.parent / target for _, target in LINK.findall(prose(index))}
    assert set(PAGES) - listed == {ROOT / "README.md", index}


def test_no_benchmark_report_has_two_places():
    names = [name for page in PAGES for name in re.findall(r"<!-- results of (.*) -->", read(page))]
    assert sorted(names) == sorted(set(names))


@every_page
def test_names_are_those_of_the_code(page, words):
    text = FOREIGN_SECTIONS.sub("", prose(page))
    # A name alone, a path of names, or a call or keyword.
    spans = re.findall(r"`\.?([A-Za-z][\w:.]*)(?:[(=][^`]*)?`", text)
    assert {name for span in spans for name in re.findall(r"\w+", span)} - words <= FOREIGN_NAMES


@every_page
def test_make_targets_exist(page, rules):
    targets = re.findall(r"`make (?:\w+=\S+ )*([a-z][\w-]*)[ `]", prose(page))
    assert set(targets) - rules == set()


def algorithms():
    lines = read(ROOT / "docs/algorithms.md").splitlines()
    rows = [line.split(" | ") for line in lines if line.startswith("| ") and "**" not in line]
    return rows[1:]


def test_each_algorithm_names_its_file_and_a_test():
    for algorithm, _, files, tests, *_ in algorithms():
        assert LINK.search(files), algorithm
        assert LINK.search(tests), algorithm
        for name, file in LINK.findall(tests):
            test = rf"(#\[test\]\s+fn|^def|^static void) {name}\("
            assert re.search(test, read(ROOT / "docs" / file), re.M), f"{file} has no {name}"


def test_every_method_has_a_row():
    methods = re.findall(r"DUALSTEP_METHOD_(\w+) = ", read(ROOT / "include/dualstep.h"))
    named = {name for row in algorithms() for name in re.findall(r"`(\w+)`", row[0])}
    assert named | {"auto"} == set(map(str.lower, methods))
