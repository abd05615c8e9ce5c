"""Writes each suite's report between its two markers in the manual, and the summary of them all."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from . import tables
from .store import Store
from .suite import ROOT, Suite, Target

DOCS = ROOT / "docs"
SUMMARY = DOCS / "benchmarks.md"


def _markers(name: str) -> tuple[str, str]:
    return f"<!-- results of {name} -->", f"<!-- end of {name} -->"


def splice(page: str, name: str, title: str, text: str) -> str:
    """The page with `text` between the suite's markers. A new suite gets a section at the end."""
    start, end = _markers(name)
    if start not in page:
        heading = f"\n## {title}" if page else f"# {title}"
        page += f"{heading}\n\n{start}\n{end}\n"
    before, rest = page.split(start)
    return f"{before}{start}\n{text}\n{end}{rest.split(end)[1]}"


def _page(name: str, suite: Suite) -> Path:
    """The page that has the suite's markers. For a new suite, the page that is to get them."""
    start, _ = _markers(name)
    marked = (page for page in sorted(DOCS.glob("benchmarks/*.md")) if start in page.read_text())
    return next(marked, DOCS / (suite.page or f"benchmarks/{name}.md"))


def _provenance(store: Store, suite: Suite, measured: list[str]) -> list[str]:
    machines: dict[str, list[str]] = {}
    for case in measured:
        machines.setdefault(store.machine(case), []).append(case)
    blocks = [
        f"Measured on {machine}{': ' + ', '.join(cases) if len(machines) > 1 else ''}."
        for machine, cases in machines.items()
    ]
    if missing := [case for case in suite.cases if case not in measured]:
        blocks.append(f"Not measured: {', '.join(missing)}.")
    return blocks


def publish(name: str, suite: Suite) -> str:
    """Rewrites the suite's tables and plots from all its stored results, and returns the text."""
    store, page = Store.of("results", name), _page(name, suite)
    results, blocks = store.results(suite.cases), []
    folder = DOCS / "plots" / name
    for old in folder.glob("*.png"):
        old.unlink()
    if results:
        report = suite.report(results)
        blocks += [tables.targets(report.targets)] if report.targets else []
        blocks += report.blocks
        for caption, figure in report.plots.items():
            file = folder / f"{'-'.join(re.findall('[a-z0-9]+', caption.lower()))}.png"
            folder.mkdir(parents=True, exist_ok=True)
            figure.savefig(file, dpi=100, metadata={"Software": None})
            blocks.append(f"![{caption}]({os.path.relpath(file, page.parent)})")
    text = "\n\n".join(blocks + _provenance(store, suite, list(results)))
    page.write_text(splice(page.read_text() if page.exists() else "", name, suite.title, text))
    return text


def _link(name: str, suite: Suite) -> str:
    """A link from the summary to the heading above the suite's report, with GitHub's anchor."""
    page = _page(name, suite)
    above = page.read_text().split(_markers(name)[0])[0]
    heading = re.findall(r"^#+ (.*)", above, re.M)[-1]
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{suite.title}]({page.relative_to(DOCS)}#{anchor})"


def _extremes(targets: list[Target]) -> list[str]:
    """How many targets are met, and the results that are lowest and highest against theirs."""
    results = []
    for target in targets:
        if target.found is not None:
            found = tables.factor(target.found, target.is_lower_bound, target.unit)
            least = tables.factor(target.least, unit=target.unit)
            results.append((target.found / target.least, f"{target.measure}: {found} ({least})"))
    met = sum(ratio >= 1 for ratio, _ in results)
    return [f"{met} of {len(targets)}", min(results)[1], max(results)[1] if results[1:] else "–"]


def summarise(suites: Mapping[str, Suite]) -> None:
    """Rewrites the summary from the stored results, with a row or a link for each suite."""
    rows, others = [], []
    for name, suite in suites.items():
        if not _page(name, suite).exists():
            continue
        results = Store.of("results", name).results(suite.cases)
        targets = list(suite.report(results).targets) if results else []
        if any(target.found is not None for target in targets):
            rows.append([_link(name, suite), *_extremes(targets)])
        else:
            others.append(_link(name, suite))
    header = ["suite", "targets met", "weakest result (target)", "strongest result (target)"]
    table = tables.table(header, rows)
    text = f"{table}\n\nThe other suites: {'; '.join(others)}."
    SUMMARY.write_text(splice(SUMMARY.read_text(), "all suites", "Results", text))
