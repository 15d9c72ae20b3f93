"""Keep a file of every sample model: `python -m tests.io.saved_models`.

It writes the missing files of the current format version, which the tests then hold every later
tailstat to. `--all` writes them all again, and is only for a version that has not been released.
"""

import json
import sys

import tailstat as ts
from tailstat.core.stored import VERSION
from tests.io.models import FOLDER, MODELS, answers, ask, fitted


def _update(file, entries):
    known = json.loads(file.read_text()) if file.exists() and "--all" not in sys.argv else {}
    lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (known | entries).items())
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    folder = FOLDER / f"version-{VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    new = [n for n in MODELS if "--all" in sys.argv or not (folder / f"{n}.tailstat").exists()]
    for name in new:
        ts.save(fitted(name), folder / f"{name}.tailstat")
    _update(folder / "answers.json", {name: answers(name, fitted(name)) for name in new})
    asked = {name: ask(name, fitted(name)) for name in new}
    columns = {
        name: list(table.columns) for name, table in asked.items() if hasattr(table, "columns")
    }
    _update(FOLDER / f"columns-{VERSION}.json", columns)


if __name__ == "__main__":
    main()
