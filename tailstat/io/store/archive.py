"""`save` and `load`: fitted models and results as a zip archive of JSON and raw arrays."""

import hashlib
import io
import json
import zipfile
from typing import Any

import tailstat
from tailstat.core import stored
from tailstat.core.errors import InputError
from tailstat.io import limits
from tailstat.io.atomic import PathLike, write_file
from tailstat.io.store.decode import Decoder
from tailstat.io.store.encode import Encoder
from tailstat.io.store.objects import build, key_of, migrate

MAX_STATE_BYTES = 64 * 2**20

_HEADER, _STATE, _ARRAYS = "header.json", "state.json", "arrays.bin"
_MAX_HEADER_BYTES = 2**16
# Floats barely shrink, so large arrays are not worth the time.
_COMPRESSED_BELOW = 16 * 2**20


def save(model: Any, path: PathLike, *, overwrite: bool = True) -> None:
    """Save a fitted model or a result, to be read back by `load`.

    The file may hold the losses and covariates that were fitted, so share it as you would them.

    Parameters
    ----------
    model
        Any of tailstat's fitted estimators or results. One that holds an object of your own,
        such as a learner, is refused, since reading it back would mean running its code.
    path
        The file, which is written whole or not at all. The usual ending is ".tailstat".
    overwrite
        Whether an existing file may be replaced.
    """
    write_file(dumps(model), path, overwrite=overwrite)


def load(path: PathLike) -> Any:
    """Read a model that `save` wrote. No code from the file is run.

    Parameters
    ----------
    path
        The file. One that is damaged, too large or in a newer format raises an `InputError`.
    """
    with limits.reading(path, "load") as file:
        return _unpack(limits.read_bytes(file))


def dumps(model: Any) -> bytes:
    """The bytes that `save` would write. The same model always gives the same bytes.

    Parameters
    ----------
    model
        As in `save`.
    """
    if (name := key_of(type(model))) is None:
        raise InputError(
            f"cannot save a {type(model).__name__}: it is not one of tailstat's own models or "
            "results. Call save(model, path) with the model first."
        )
    if hasattr(model, "fit") and hasattr(model, "get_params"):
        _require_fitted(model)
    encoder = Encoder()
    try:
        tree = encoder.encode(model, name)
    except RecursionError:
        raise InputError(f"cannot save this {name}: it contains itself.") from None
    parts = {
        _STATE: json.dumps(tree, allow_nan=False, separators=(",", ":")).encode(),
        _ARRAYS: encoder.buffer.getvalue(),
    }
    if (
        len(parts[_STATE]) > MAX_STATE_BYTES
        or sum(map(len, parts.values())) > limits.MAX_BYTES - 2**20
    ):
        raise InputError(f"cannot save this {name}: it is larger than load accepts.")
    header = {
        "format": "tailstat",
        "version": stored.VERSION,
        "written_by": tailstat.__version__,
        "class": name,
        "sha256": {part: hashlib.sha256(content).hexdigest() for part, content in parts.items()},
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for part, content in {_HEADER: json.dumps(header, indent=2).encode(), **parts}.items():
            method = (
                zipfile.ZIP_DEFLATED if len(content) < _COMPRESSED_BELOW else zipfile.ZIP_STORED
            )
            archive.writestr(zipfile.ZipInfo(part), content, method, compresslevel=1)
    return packed.getvalue()


def loads(data: bytes) -> Any:
    """The model in bytes from `dumps`.

    Parameters
    ----------
    data
        The bytes.
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"data must be the bytes of a saved model, not a {type(data).__name__}.")
    try:
        return _unpack(bytes(data))
    except InputError as error:
        raise InputError(f"cannot load the model: {error}") from None


def _require_fitted(model: Any) -> None:
    if not any(name.endswith("_") for name in vars(model)):
        raise InputError(f"this {type(model).__name__} is not fitted. Call fit before saving it.")


def _unpack(content: bytes) -> Any:
    not_ours = InputError("it is not a model that tailstat saved. Pass a file written by save.")
    if not content.startswith(b"PK"):
        raise not_ours
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if not {_HEADER, _STATE} & set(archive.namelist()):
                raise not_ours
            limits.require_modest_archive(archive, len(content))
            header = json.loads(_member(archive, _HEADER, _MAX_HEADER_BYTES))
            if header["format"] != "tailstat":
                raise not_ours
            if (version := header["version"]) > stored.VERSION:
                raise InputError(
                    f"it is in format {version}, newer than the format {stored.VERSION} that "
                    f"tailstat {tailstat.__version__} reads. Upgrade tailstat."
                )
            parts = {
                _STATE: _member(archive, _STATE, MAX_STATE_BYTES),
                _ARRAYS: _member(archive, _ARRAYS, limits.MAX_BYTES),
            }
        for part, held in parts.items():
            if hashlib.sha256(held).hexdigest() != header["sha256"][part]:
                raise ValueError(f"{part} fails its checksum")
        if version not in range(1, stored.VERSION + 1):
            raise ValueError("it has no valid version")
        model = build(migrate(Decoder(parts[_ARRAYS]).decode(json.loads(parts[_STATE])), version))
        if key_of(type(model)) is None:
            raise ValueError("it holds no model")
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:  # zipfile, zlib, json, numpy and pandas each have their own
        raise InputError(
            f"it is damaged ({str(error)[:200] or type(error).__name__}). "
            "Get a new copy, or fit and save the model again."
        ) from None
    return model


def _member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    info = archive.getinfo(name)
    limits.require_at_most(info.file_size, limit, f"bytes in {name}", "save writes no such file.")
    return limits.read_member(archive, info)
