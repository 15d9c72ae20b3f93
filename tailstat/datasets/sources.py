"""Where the CASdatasets files come from: a local folder, or a checked download."""

import hashlib
import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from tailstat.core.errors import InputError
from tailstat.io.atomic import as_path, write_file

ORIGIN = "https://raw.githubusercontent.com/dutangc/CASdatasets"

_CLASSIC = "9aa07b9d7f07c6d877674decc95503bf1f0fd8c5/pkg/data"
_CURRENT = "dbac69aca3dc8dc872a744e20b94c60c06cbd440/data"


class Source(NamedTuple):
    """A file's commit and folder in the CASdatasets repository, its size and its SHA-256."""

    folder: str
    size: int
    sha256: str


SOURCES = {
    "freMTPL2freq.rda": Source(
        _CLASSIC, 3_570_976, "c25f669e9ba6b639899fccace84a9e81e923bce0ddcc3d5ef79728bf889a6802"
    ),
    "freMTPL2sev.rda": Source(
        _CLASSIC, 115_960, "b83844e069893e3e9e96e4617a50da4537d674bd03b2a53d77696ce859e49401"
    ),
    "danishuni.rda": Source(
        _CLASSIC, 13_296, "cb66278bbba5236fb4ebcaef4299b10e5133963288463d396b60aa27ff2bdb4b"
    ),
    "usautoBI.rda": Source(
        _CURRENT, 8_112, "308f5d4e5a6a0d0e9174f1a9d1b6241512c3759e041e0733e014cd4dc212ace2"
    ),
    "norfire.rda": Source(
        _CURRENT, 50_364, "707ae42ca290b2c2635d4e786e4ddfd215aa71f8887b597ffb10005e3b8e0afc"
    ),
    "besecura.rda": Source(
        _CURRENT, 1_866, "89aca2c3b16bcb648e3624bf93ff7aee0776e46c1c7f46ce121e603be7540ecb"
    ),
    "swmotorcycle.rda": Source(
        _CURRENT, 148_543, "9f3bc75279e9dd6fac607d03e7fb052197142614067b996be1052c17a1f54d2d"
    ),
    "ausprivauto0405.rda": Source(
        _CURRENT, 268_505, "c8aeabd0b75e16a2b9a7452cfb3e8e2b3ec36a27171d35c2862bc8278777461c"
    ),
    "asiacomrisk.rda": Source(
        _CURRENT, 12_714, "c1618593d9930c328c5219613ca6fc87758f39f6de7a3b95e922e13d42ca8132"
    ),
    "beaonre.rda": Source(
        _CURRENT, 12_000, "a356f56004fc765b75b2b60f1922bc96b4bf3ca9bdd427848404e10735eefec1"
    ),
    "lossalaefull.rda": Source(
        _CURRENT, 7_485, "73d782344a4d3264eedeaa6590fcfdac60c888f116f6f4964f7c9932cd2a9a1b"
    ),
    "itamtplcost.rda": Source(
        _CURRENT, 5_177, "0b7e14aa0baec8b2ce250d2f162cea5aaaed2ec2926f5e6d8e8fa33217cf04ec"
    ),
    "auscathist.rda": Source(
        _CURRENT, 5_679, "9217f24c7dd5d867bba460288811d85329449dcff6fd718f981eacf13c4b842b"
    ),
    "ausautoBI8999.rda": Source(
        _CURRENT, 304_729, "6df43173003188e9c8ab6e53c8b4baa6691c351daa2f82e82f89b9f0e4747cf4"
    ),
    "freMPL1.rda": Source(
        _CURRENT, 313_492, "0c8e40bcd7e416842953bd72a7f23883ce4794b97a49b3e1d68c472159da7264"
    ),
    "danishmulti.rda": Source(
        _CURRENT, 32_328, "87addea3512253277f081740bacc36a7784b7e5459bb1ca6449ab1d2b695b9d2"
    ),
    "v1.2/freMTPL2sev.rda": Source(
        _CURRENT, 267_650, "78e6e5016ae046603b37e88ff8ad8ca327f5d59f827c1f75d140388de09b14b3"
    ),
}


def cache_folder() -> Path:
    """`TAILSTAT_CACHE`, or else the user's cache folder."""
    if folder := os.environ.get("TAILSTAT_CACHE"):
        return as_path(folder)
    from platformdirs import user_cache_path

    return user_cache_path("tailstat", appauthor=False)


def local_file(name: str) -> Path | None:
    """Where `TAILSTAT_DATA` would hold the file; None if that is not set."""
    folder = os.environ.get("TAILSTAT_DATA")
    return as_path(folder) / "casdatasets" / name if folder else None


def locate(name: str) -> Path:
    """The file in `TAILSTAT_DATA` if that is set, and otherwise a download, fetched once."""
    if (file := local_file(name)) is not None:
        if not file.is_file():
            raise InputError(
                f"TAILSTAT_DATA is set, but there is no file {file}. Put it there, or unset "
                "TAILSTAT_DATA to download it."
            )
        return file
    source = SOURCES[name]
    file = cache_folder() / f"{source.sha256[:16]}-{Path(name).name}"
    if not file.is_file() or digest(file) != source.sha256:
        content = download(name, source)
        with suppress(OSError):  # write_file says what is wrong
            file.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_file(content, file, overwrite=True)
        except InputError as error:
            raise InputError(f"{error} TAILSTAT_CACHE names the cache folder.") from None
    return file


def digest(file: Path) -> str:
    """The SHA-256 of a file, computed again only when the file has changed."""
    stat = file.stat()
    return _digest(file, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


@lru_cache(maxsize=32)
def _digest(file: Path, *_stamp: int) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def download(name: str, source: Source, origin: str | None = None) -> bytes:
    """The checked content of one file, from `ORIGIN` or a mirror of it."""
    from http.client import HTTPException
    from urllib.request import urlopen

    url = f"{origin or ORIGIN}/{source.folder}/{Path(name).name}"
    remedy = f"Save that file as FOLDER/casdatasets/{name}, and set TAILSTAT_DATA to FOLDER."
    try:
        with urlopen(url, timeout=30) as response:
            content = response.read(source.size + 1)
    except (OSError, HTTPException) as error:
        raise InputError(f"cannot download {url} ({error}). {remedy}") from None
    if hashlib.sha256(content).hexdigest() != source.sha256:
        raise InputError(
            f"the download of {url} fails its checksum: it was cut short, or a proxy answered in "
            f"its place. Nothing was kept. {remedy}"
        )
    return content
