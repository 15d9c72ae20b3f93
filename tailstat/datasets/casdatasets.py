"""Real claims from CASdatasets, by Christophe Dutang and Arthur Charpentier (GPL 2 or later)."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa

from tailstat.core.checks import as_choice
from tailstat.core.errors import InputError
from tailstat.datasets import sources
from tailstat.datasets.fremtpl2 import join_fremtpl2, join_tables, report_unmatched
from tailstat.io import limits
from tailstat.io.atomic import atomic_writer

Reader = Callable[[str], pd.DataFrame]

TABLES = tuple(name.removesuffix(".rda") for name in sources.SOURCES if "/" not in name)

# Raise this when a table is built differently, so that older caches are not read.
_CACHE_VERSION = 1


def load_fremtpl2(
    *, per: str = "claim", edition: str = "classic", read: Reader | None = None
) -> pd.DataFrame:
    """French motor third-party liability claims in euros, `ClaimAmount`, with their policies.

    Rows that do not match are counted in `attrs["unmatched"]` and described in `attrs["notes"]`.

    Args:
        per: "claim" gives the 26,444 claims that have a policy, and "policy" all 678,013 policies
            with the total of their claims. See `join_fremtpl2`.
        edition: "classic" is the edition that the literature uses; "1.2" takes the claims table of
            CASdatasets 1.2.
        read: A function from a table's name to the table, to use in place of the files. Every
            loader takes it.
    """
    if read is not None:
        return join_fremtpl2(read("freMTPL2freq"), read("freMTPL2sev"), per=per)
    as_choice(per, "per", ("claim", "policy"))
    files = [_file("freMTPL2freq", edition), _file("freMTPL2sev", edition)]

    def build() -> pd.DataFrame:
        return join_tables(_table(files[0]), _table(files[1]), per)

    return report_unmatched(_cached(f"freMTPL2-{per}", files, build), per)


def load_usautobi(*, read: Reader | None = None) -> pd.DataFrame:
    """1,340 US automobile bodily injury claims of 2002; `LOSS` is in thousands of dollars."""
    return (read or load_casdataset)("usautoBI")


def load_danish(*, read: Reader | None = None) -> pd.DataFrame:
    """2,167 Danish fire losses of 1980 to 1990; `Loss` is in millions of 1985 kroner."""
    return (read or load_casdataset)("danishuni")


def load_norfire(*, read: Reader | None = None) -> pd.DataFrame:
    """9,181 Norwegian fire losses of 1972 to 1992, listed from 500 thousand kroner.

    `Loss` is in thousands of kroner of its `Year`, and `Loss2012` in those of 2012.
    """
    return (read or load_casdataset)("norfire")


def load_besecura(*, read: Reader | None = None) -> pd.DataFrame:
    """371 Belgian motor claims of 1988 to 2001 above 1.2 million; `Loss` is in 2002 euros."""
    return (read or load_casdataset)("besecura")


def load_swmotorcycle(*, read: Reader | None = None) -> pd.DataFrame:
    """64,548 Swedish motorcycle policies with `Exposure` in years and their `ClaimAmount`."""
    return (read or load_casdataset)("swmotorcycle")


def load_ausprivauto0405(*, read: Reader | None = None) -> pd.DataFrame:
    """67,856 Australian motor policies with `Exposure` in years and their `ClaimAmount`."""
    return (read or load_casdataset)("ausprivauto0405")


def load_asiacomrisk(*, read: Reader | None = None) -> pd.DataFrame:
    """526 large commercial losses in Asia-Pacific: `FGU`, and the insured value `TIV`, in USD."""
    return (read or load_casdataset)("asiacomrisk")


def load_beaonre(*, read: Reader | None = None) -> pd.DataFrame:
    """1,823 Belgian fire losses, `ClaimCost`, with `SumInsured` and the type of building."""
    return (read or load_casdataset)("beaonre")


def load_lossalaefull(*, read: Reader | None = None) -> pd.DataFrame:
    """1,500 US liability claims in dollars: `Loss`, `ALAE`, `Limit` and whether `Censored`."""
    return (read or load_casdataset)("lossalaefull")


def load_itamtplcost(*, read: Reader | None = None) -> pd.DataFrame:
    """457 large Italian motor claims of 1997 to 2012: `UltimateCost` in euros, and `Date`.

    The dates are text, day first, as in the source.
    """
    return (read or load_casdataset)("itamtplcost")


def load_auscathist(*, read: Reader | None = None) -> pd.DataFrame:
    """206 Australian natural disasters of 1967 to 2014; costs are in millions of dollars."""
    return (read or load_casdataset)("auscathist")


def load_ausautobi8999(*, read: Reader | None = None) -> pd.DataFrame:
    """22,036 settled Australian injury claims, `AggClaim` in dollars, with rating factors."""
    return (read or load_casdataset)("ausautoBI8999")


def load_frempl1(*, read: Reader | None = None) -> pd.DataFrame:
    """20,600 French motor policies with `Exposure` in years and their `ClaimAmount`.

    196 amounts are negative, as in the source.
    """
    return (read or load_casdataset)("freMPL1")


def load_danishmulti(*, read: Reader | None = None) -> pd.DataFrame:
    """The 2,167 Danish fire losses, split into `Building`, `Contents` and `Profits`."""
    return (read or load_casdataset)("danishmulti")


def load_casdataset(name: str, *, edition: str = "classic") -> pd.DataFrame:
    """One table as CASdatasets has it, with factors as categories and without row names.

    Args:
        name: The name in CASdatasets of a table that has a loader here, such as "freMTPL2sev".
        edition: As in `load_fremtpl2`.
    """
    return _table(_file(as_choice(name, "name", TABLES), edition))


def _file(name: str, edition: str) -> Path:
    newer = f"v1.2/{name}.rda"
    if as_choice(edition, "edition", ("classic", "1.2")) == "1.2":
        local = sources.local_file(newer)
        if newer in sources.SOURCES or (local is not None and local.is_file()):
            return sources.locate(newer)
    return sources.locate(f"{name}.rda")


def _table(file: Path) -> pd.DataFrame:
    def parse() -> pd.DataFrame:
        from tailstat.io.read.r_files import read_r

        with limits.reading(file):
            return read_r(limits.unpack(limits.read_bytes(file)))

    return _cached("table", [file], parse)


def _cached(label: str, files: list[Path], build: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """`build()`, kept as Parquet under the content of the files that it reads."""
    key = [_CACHE_VERSION, pd.__version__, *map(sources.digest, files)]
    name = f"{label}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.parquet"
    cache = sources.cache_folder() / name
    # The cache only saves time: one that is absent, damaged or read-only is no error.
    # Arrow opens it, for the reason that `arrow_stream` gives.
    with suppress(OSError, ValueError, KeyError), pa.OSFile(str(cache)) as source:
        return pd.read_parquet(source, page_checksum_verification=True)
    table = build()
    with suppress(OSError, InputError):
        cache.parent.mkdir(parents=True, exist_ok=True)
        with atomic_writer(cache) as stream:
            table.to_parquet(stream, write_page_checksum=True)
    return table
