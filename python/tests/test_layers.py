"""Each subpackage imports only the shared ones before it, and hides no public name."""

import pkgutil
import re
from pathlib import Path

import dualstep

PACKAGE = Path(dualstep.__file__).parent
SHARED = ["_inputs", "_core"]


def test_imports_go_one_way():
    files = list(PACKAGE.glob("_*/*.py"))
    assert len(files) > 30
    for file in files:
        own = file.parent.name
        allowed = SHARED[: SHARED.index(own)] if own in SHARED else SHARED
        used = re.findall(r"from \.\.(\w+)", file.read_text(encoding="utf-8"))
        assert set(used) <= set(allowed), file


def test_no_module_has_the_name_of_a_public_function():
    modules = {module.name for module in pkgutil.iter_modules([str(PACKAGE)])}
    assert set(SHARED) <= modules
    assert modules.isdisjoint(dualstep.__all__)
