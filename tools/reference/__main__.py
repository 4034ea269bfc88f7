import sys
from pathlib import Path

from config.errors import suggest
from tools.reference import DOCS, pages
from tools.reference.results import results_page, studies
from tools.studies.runner import run_study


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\n")
    print(f"wrote {path}")


def _main(names: list[str]) -> None:
    known = studies()
    for name in names:
        if name not in known:
            sys.exit(f"there is no study {name!r}; {suggest(name, known)}")
    for name in names:
        module = known[name]
        _write(DOCS / "results" / f"{name}.md", results_page(module, run_study(module, full=True)))
    if not names:
        for path, text in pages().items():
            _write(path, text)


if __name__ == "__main__":
    _main(sys.argv[1:])
