"""What the crate promises, as lines of Rust that compile only while it does.

It reads the source as rustfmt lays it out. A type is public if src/lib.rs exports it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path

GATE = r"((?:^ *#\[.*\n)*)"
BLOCK = r" \{\n((?:.*\n)*?)\}"
FUNCTION = r"fn (\w+)(?:<([^(]*)>)?\(([^{]*?)\)(?: -> ([^{]*?))?(?: \{|;$)"


def sources(root: Path) -> dict[str, str]:
    paths = sorted(
        path for path in root.glob("src/**/*.rs") if root / "src/ffi" not in path.parents
    )
    return {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in paths}


def facts(files: dict[str, str]) -> list[str]:
    gates, about, found = _exports(files), _index(files), []
    for name, gate in gates.items():
        alias = re.search(rf"^pub type {name}\b.* = (\w+)", about[name], re.M)
        real = alias[1] if alias else name
        found += [gate + line for line in _of_type(real, _declared(name, about[name]), about[real])]
    for name in sorted(_exports(files, "src/kernels/mod.rs")):
        kernel = _only(rf"^pub (?=fn {name}\b){FUNCTION}", about[name])
        found.append(_call("kernels", "", *kernel.groups("")))
    verbs = _only(r"^pub trait Solver\b.*" + BLOCK, about["Solver"])[1]
    found += [_call("Solver", "dyn Solver", *verb) for verb in re.findall(FUNCTION, verbs, re.M)]
    conversions = re.findall(GATE + r"^impl.* From<(.*)> for (.*) \{", about["From"], re.M)
    for gate, source, target in conversions:
        if _base(source) in gates or _base(target) in gates:
            found.append(_gate(gate) + _is(target, f"From<{source}>"))
    return list(dict.fromkeys(found))


def left_closed(files: dict[str, str]) -> Iterator[str]:
    """The public types that could gain no field or variant."""
    about = _index(files)
    for name in _exports(files):
        declared = GATE + rf"^pub (struct|enum) {name}\b.*{BLOCK}"
        for marks, kind, body in re.findall(declared, about[name], re.M):
            is_open = kind == "enum" or all(it.startswith("    pub ") for it in body.splitlines())
            if is_open and "non_exhaustive" not in marks:
                yield f"{name} must be #[non_exhaustive]"


def _exports(files: dict[str, str], module: str = "src/lib.rs") -> dict[str, str]:
    """Each name that a module exports, with the feature that it needs."""
    uses = re.findall(GATE + r"^pub use \w+(?:::[a-z_]+)*::([^;]*);", files[module], re.M)
    return {name: _gate(gate) for gate, names in uses for name in re.findall(r"\w+", names)}


def _index(files: dict[str, str]) -> dict[str, str]:
    """For each word, the code of the items that have it in their first line."""
    about: dict[str, str] = defaultdict(str)
    for text in files.values():
        for head, item in _items(text):
            for word in set(re.findall(r"\w+", head)):
                about[word] += f"{item}\n"
    return about


@cache
def _items(text: str) -> list[tuple[str, str]]:
    items = re.split(r"\n\n(?=\S)", re.sub(r"^ *//.*\n", "", text, flags=re.M).strip())
    heads = (re.match(GATE + r"((?:pub |impl|named!).*)", item, re.M) for item in items)
    return [(head[2], head.string) for head in heads if head]


def _only(pattern: str, text: str) -> re.Match[str]:
    found = list(re.finditer(pattern, text, re.M))
    if len(found) != 1:
        raise ValueError(f"{len(found)} matches of {pattern}")
    return found[0]


def _gate(attributes: str) -> str:
    return "".join(f"{gate} " for gate in re.findall(r"#\[cfg\(.*\)\]", attributes))


def _base(kind: str) -> str:
    return kind.partition("<")[0]


def _declared(name: str, code: str) -> str:
    """The type as users write it, with its defaults, or nothing for a trait."""
    declared = _only(rf"^pub (struct|enum|type|trait) {name}\b(<'a)?", code)
    return "" if declared[1] == "trait" else name + "<'a>" * bool(declared[2])


def _of_type(name: str, this: str, code: str) -> Iterator[str]:
    if not this:
        return
    marks, kind, body = _only(GATE + rf"^pub (struct|enum) {name}\b.*?(?:;$|{BLOCK})", code).groups(
        ""
    )
    traits = re.findall(r"\w+", "".join(re.findall(r"derive\((.*)\)", marks)))
    traits += re.findall(rf"^impl.* (?:\w+::)*(Default|Display|Error) for {name}\b", code, re.M)
    traits += ["Display"] * (f"named!({name} " in code)
    traits += ["Solver"] * bool(re.search(rf"^impl.* Machine for {name}\b", code, re.M))
    traits += ["Send"] if "Solver" in traits else ["Send", "Sync"]
    yield from (_is(this, {"Error": "core::error::Error"}.get(it, it)) for it in traits)

    if kind == "enum":
        yield from _variants(name, this, body)
    for field, held in re.findall(r"^    pub (\w+): (.*),", body, re.M):
        held = re.sub(r"\bS\b", "Status", held)
        yield _item(f"fn get<'a>(it: {this}) -> {held} {{ it.{field} }}")
    for block in re.findall(rf"^impl(?:<.*?>)? {name}\b(?:<.*>)?{BLOCK}", code, re.M):
        for gate, *method in re.findall(rf"{GATE}^    pub (?:const )?{FUNCTION}", block, re.M):
            yield _gate(gate) + _call(_base(this), this, *method)


def _variants(name: str, this: str, body: str) -> Iterator[str]:
    for variant, code in re.findall(r"^    (\w+) = (-?\d+),", body, re.M):
        yield f"const _: () = assert!({name}::{variant} as i32 == {code});"
    made = r"^    (\w+)(?:\((.*)\)| \{([^}]*)\})?,"
    for variant, held, fields in re.findall(made, body, re.M):
        names = ", ".join(re.findall(r"(\w+): ", fields))
        given = f"it: {held}" if held else " ".join(fields.split()).rstrip(",")
        parts = "(it)" if held else f" {{ {names} }}" if fields else ""
        yield _item(f"fn make<'a>({given}) -> {this} {{ {name}::{variant}{parts} }}")


def _call(path: str, this: str, name: str, generics: str, given: str, result: str) -> str:
    """A function of the same signature, which calls this one."""
    given = re.sub(r"(?<!&)(?<!'\w )\bmut (?=\w+:)", "", " ".join(given.split())).rstrip(",")
    given = re.sub(r"^(&?)(mut )?self", r"it: \1\2Self", given)
    given = given.replace("it: &", "it: &'s ", 1) if given.startswith("it: ") else given
    result = re.sub(r"&(?!')", "&'s ", result).replace("'_", "'s") or "()"
    lifetimes = ["'a"] + ["'s"] * ("'s" in given)
    parameters = ", ".join(filter(None, [*lifetimes, generics]))
    names = ", ".join(re.findall(r"(\w+): ", given))
    line = f"fn call<{parameters}>({given}) -> {result} {{ {path}::{name}({names}) }}"
    line = line if "S:" in generics else re.sub(r"\bS\b", "Status", line)
    return _item(re.sub(r"\bSelf\b", this, line).replace("crate::", ""))


def _is(this: str, bound: str) -> str:
    return f"is!({this}: {bound});".replace("'_", "'a")


def _item(function: str) -> str:
    return f"const _: () = {{ {function} }};"
