"""Public names that load on first use, so that importing a package stays cheap.

A package's `__init__.pyi` is its one list of names: type checkers and editors read it, and so
does `exports`.
"""

from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Any

from tailstat.moved import names_moved_from, old_names


def exports(package: str, file: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of the package whose `__init__.py` is `file`."""

    @cache
    def stub() -> tuple[Callable[[str], Any], list[str]]:
        import lazy_loader

        load, _, names = lazy_loader.attach_stub(package, file)
        return load, names

    def find(name: str) -> Any:
        load, names = stub()
        if name == "__all__":  # a star import must not replace the standard library's `io`
            return [n for n in names if not find_spec(f"{package}.{n}")] + names_moved_from(package)
        return load(name) if name in names else old_names(package)(name)

    return find, lambda: list(stub()[1])
