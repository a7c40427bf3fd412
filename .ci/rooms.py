"""Checks that no import in src/ goes up the list of rooms, or round in a circle of files."""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOMS = ["cli", "study", "report", "store", "import", "models", "analysis", "results", "input", "engine", "ad", "words"]
# These stand beside the rooms, and may import any of them.
OUTSIDE = ["fuzz", "measure", "main"]

Module = tuple[str, ...]


def code(path: Path) -> str:
    """A file without its comments, strings and tests."""
    text = re.sub(r'''r#".*?"#|'(?:\\.|[^\\'])'|"(?:\\.|[^"\\])*"|//[^\n]*''', "", path.read_text(), flags=re.DOTALL)
    return re.sub(r"#\[cfg\(test\)\]\s*mod \w+ \{.*", "", text, flags=re.DOTALL)


def expand(tree: str) -> Iterator[Module]:
    """The paths of a `use` tree."""
    inner = re.search(r"((?:\w+::)*)\{([^{}]*)\}", tree)
    if inner:
        items = [inner[1] + item.strip() for item in inner[2].split(",") if item.strip()]
        yield from expand(tree[: inner.start()] + ", ".join(items) + tree[inner.end() :])
    else:
        for path in tree.split(","):
            yield tuple(part for part in path.split(" as ")[0].strip().split("::") if part != "self")


class Crate:
    """The modules under a folder, and what each imports."""

    def __init__(self, source: Path) -> None:
        self.texts: dict[Module, str] = {}
        for path in sorted(source.rglob("*.rs")):
            parts = path.relative_to(source).with_suffix("").parts
            if not parts[-1].endswith("tests") and parts[0] not in OUTSIDE:
                self.texts[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = code(path)

    def uses(self, module: Module) -> list[Module]:
        """The paths of a module's `use` lines."""
        return [path for tree in re.findall(r"\buse ([^;<]+);", self.texts[module]) for path in expand(tree)]

    def home(self, module: Module, path: Module) -> Module | None:
        """The module that defines what a path names, or None if that is outside the crate."""
        start = module
        for k, part in enumerate(path):
            if part == "crate":
                module = ()
            elif part == "super":
                module = module[:-1]
            elif (*module, part) in self.texts:
                module = (*module, part)
            else:
                passed_on = [own for own in self.uses(module) if own[-1] == part and (module != start or own != path)]
                if passed_on and len(passed_on[0]) > 1:
                    return self.home(module, passed_on[0] + path[k + 1 :])
                return module if k > 0 else None
        return module

    def imports(self, module: Module) -> set[Module]:
        """The other modules that a module's own code rests on. What it only passes on does not count."""
        text = re.sub(r"\bpub(?:\([^)]*\))? use [^;]+;|\bpub\(in [^)]*\)", "", self.texts[module])
        paths = [path for tree in re.findall(r"\buse ([^;<]+);", text) for path in expand(tree)]
        text = re.sub(r"\buse [^;<]+;", "", text)
        paths += [tuple(path.split("::")) for path in re.findall(r"\b[a-z_]\w*(?:::\w+)+", text)]
        homes = (self.home(module, path) for path in paths)
        return {home for home in homes if home and home != module}


def main() -> int:
    """Prints each fault, and gives the exit status."""
    crate = Crate(Path(__file__).parent.parent / "src")
    graph = {module: crate.imports(module) for module in crate.texts if module}
    faults = [f"{module[0]} is not in the list of rooms" for module in graph if module[0] not in ROOMS]
    for module, homes in graph.items():
        above = ROOMS[: ROOMS.index(module[0])] if module[0] in ROOMS else []
        faults += [f"{'::'.join(module)} imports {'::'.join(home)}, above it" for home in homes if home[0] in above]
    while True:
        try:
            graphlib.TopologicalSorter(graph).prepare()
            break
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            faults.append("a circle of imports: " + " -> ".join("::".join(module) for module in circle))
            graph[circle[0]].remove(circle[1])
    print("\n".join(sorted(set(faults))) or f"The imports of {len(graph)} files all point down.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
