"""Generate the reference of the Python library from its docstrings: `python -m tools.reference FOLDER`."""

import sys
import warnings
from importlib import import_module
from pathlib import Path

import pdoc
import pdoc.render

from tests.contract.record import PUBLIC


def main(folder: Path) -> None:
    modules = [import_module(f"lightgrove.{name}") for name in PUBLIC]
    for module in modules:
        # Some names are imported on first use, and pdoc reads only what is there.
        vars(module).update({name: getattr(module, name) for name in module.__all__})
    # pdoc only warns of an annotation or a name that it cannot resolve.
    warnings.filterwarnings("error", module="pdoc")
    warnings.filterwarnings("ignore", r".*nx\.\w*Graph\[")  # only NetworkX's stubs make graphs generic
    pdoc.render.configure(docformat="numpy", show_source=False)
    pdoc.pdoc(*(module.__name__ for module in modules), output_directory=folder)
    for module in modules:
        page = (folder / f"{module.__name__.replace('.', '/')}.html").read_text(encoding="utf-8")
        if missing := [name for name in module.__all__ if f'id="{name}"' not in page]:
            sys.exit(f"the page of {module.__name__} lacks {', '.join(missing)}")
    print(f"Wrote {folder / 'index.html'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
