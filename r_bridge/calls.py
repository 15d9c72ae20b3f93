"""The Python half of the R package."""

import atexit
import dataclasses
import logging
import multiprocessing
import re
import sys
import warnings
from collections.abc import Callable
from logging.handlers import BufferingHandler
from pkgutil import resolve_name
from typing import Any

import numpy as np

import tailstat
from r_bridge import wire
from r_bridge.arguments import require_known
from r_bridge.from_python import from_python
from r_bridge.to_python import to_python
from tailstat.core.errors import InputError

# The R package refuses a Python half that speaks another version.
PROTOCOL = 1


@dataclasses.dataclass(frozen=True)
class Handle:
    """A Python object that R holds, wrapped so that no reticulate tries to convert it."""

    content: Any


def serve(request: wire.Node) -> wire.Node:
    """Run `[action, arguments]`. The value, notes, warnings and any error all return as data."""
    log, notes = logging.getLogger("tailstat"), BufferingHandler(capacity=sys.maxsize)
    log.addHandler(notes)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tailstat.TailWarning)
        try:
            action, arguments = receive(request)
            value = send(_ACTIONS[action](*arguments))
            errors = []
        except Exception as error:
            value, errors = send(None), [_condition(error)]
        finally:
            log.removeHandler(notes)
    said = [record.getMessage() for record in notes.buffer]
    issued = [_condition(warning.message) for warning in caught]
    return [value, send({"messages": said, "warnings": issued, "errors": errors})]


def receive(node: wire.Node) -> Any:
    """R's `as_python`: the object itself, for use with plain reticulate."""
    return to_python(wire.decode(node))


def send(value: Any) -> wire.Node:
    """R's `from_python`."""
    return wire.encode(from_python(value, _held))


def close() -> None:
    """End the workers of `n_jobs`. R exits without shutting Python down, and they would linger."""
    if multiprocessing.active_children():
        from joblib.externals.loky import get_reusable_executor

        get_reusable_executor(reuse=True).shutdown(kill_workers=True)
        atexit._run_exitfuncs()  # joblib removes its temporary folders there


def _condition(raised: Warning | Exception | str) -> dict[str, Any]:
    message = re.sub(r"(?<=at position )\d+", lambda index: str(int(index[0]) + 1), str(raised))
    ours = type(raised).__module__.startswith("tailstat") or isinstance(raised, Warning)
    return {
        "message": message if ours else f"{type(raised).__name__}: {message}",
        "types": [kind.__name__ for kind in type(raised).__mro__],
    }


def _held(value: Any) -> wire.RValue:
    """An object for R to hold, with the bytes from which a new process can restore it."""
    from tailstat.io.store import dumps

    if isinstance(value, tailstat.Check):
        return from_python(dataclasses.asdict(value))
    kinds = [kind for kind in type(value).__mro__ if kind.__module__.startswith("tailstat")]
    about: dict[str, Any] = {"types": [kind.__name__ for kind in kinds]}
    try:
        about["saved"] = dumps(value)
    except InputError as error:
        about["unsaved"] = str(error)
    return wire.RValue("object", [Handle(value), from_python(about)])


def _call(target: Any, path: str, positional: list[Any], named: Any) -> Any:
    if target is not None and not hasattr(target, path):
        raise InputError(f"a {type(target).__name__} has no `{path}`. See ?tailstat for what does.")
    function = resolve_name(f"tailstat.{path}") if target is None else getattr(target, path)
    require_known(function, dict(named))
    return function(*positional, **dict(named))


def _fit(estimator: str, options: Any, positional: list[Any], named: Any) -> Any:
    return _call(_call(None, estimator, [], options), "fit", positional, named)


def _members(target: Any) -> list[str]:
    return [name for name in dir(target) if not name.startswith("_")]


def _member(target: Any, name: str) -> dict[str, Any]:
    """A value, or word that it is a method. `threshold` finds the fitted `threshold_` first."""
    for spelling in (f"{name}_", name):
        if spelling in _members(target):
            found = getattr(target, spelling)
            return {"method": spelling} if callable(found) else {"value": found}
    return {}


def _draw(target: Any, path: str, positional: list[Any], named: Any, page: Any) -> Any:
    """A figure as a file, or as one integer of colour per pixel, as R's devices take it."""
    from matplotlib import pyplot
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    pyplot.switch_backend("agg")  # R owns the screen
    if plotter := getattr(target, "_plotter", None):  # its `plot` passes on whatever it is given
        require_known(resolve_name(f"tailstat.plots.{plotter}"), dict(named), besides=["main"])
    figure = _call(target, path, positional, named)
    try:
        if page.get("title"):
            figure.suptitle(page["title"], parse_math=False)
        if "file" in page:
            return figure.savefig(page["file"], dpi=page["dpi"])
        # Text keeps its proportions on a small device: the figure is laid out large and shrunk.
        shrink = min(1.0, page["inches"][0] / figure.get_figwidth())
        figure.set_size_inches(*(page["inches"] / shrink))
        figure.set_dpi(page["dpi"] * shrink)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())
        return {"size": pixels.shape[:2], "pixels": pixels.tobytes()}
    finally:
        pyplot.close(figure)


_ACTIONS: dict[str, Callable[..., Any]] = {
    "call": _call,
    "draw": _draw,
    "fit": _fit,
    "member": _member,
    "members": _members,
    "text": repr,
}
