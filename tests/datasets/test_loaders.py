import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import rdata

import tailstat as ts
from tailstat import datasets
from tailstat.datasets import sources

POLICIES = pd.DataFrame(
    {"IDpol": [7.0, 30, 100_000, 5], "ClaimNb": [1.0, 2, 1, 0], "Area": list("ABCD")}
)
CLAIMS = pd.DataFrame({"IDpol": [100_000, 30, 99, 30], "ClaimAmount": [4e6, 10, 55, 20]})


@pytest.fixture(scope="module")
def shared_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def real(data_dir, shared_cache, monkeypatch):
    monkeypatch.setenv("TAILSTAT_CACHE", str(shared_cache))
    return data_dir


def write_danish(file, losses):
    file.parent.mkdir(exist_ok=True)
    rdata.write_rda(file, {"danishuni": pd.DataFrame({"Loss": losses})})
    return file.read_bytes()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A stand-in for the repository, on loopback."""
    content = write_danish(tmp_path / "served.rda", [1.5, 2.5])
    state = SimpleNamespace(content=content, status=200, paths=[], cache=tmp_path / "cache")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.paths.append(self.path)
            self.send_response(state.status)
            self.end_headers()
            self.wfile.write(state.content)

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        source = sources.Source("commit/data", len(content), hashlib.sha256(content).hexdigest())
        monkeypatch.setattr(sources, "ORIGIN", f"http://127.0.0.1:{httpd.server_port}")
        monkeypatch.setitem(sources.SOURCES, "danishuni.rda", source)
        monkeypatch.delenv("TAILSTAT_DATA", raising=False)
        monkeypatch.setenv("TAILSTAT_CACHE", str(state.cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield state
        httpd.shutdown()


def test_a_file_is_downloaded_once_and_again_if_its_copy_is_damaged(server):
    for _ in range(2):
        assert datasets.load_danish()["Loss"].tolist() == [1.5, 2.5]
    assert server.paths == ["/commit/data/danishuni.rda"]
    for file in server.cache.iterdir():
        file.write_bytes(file.read_bytes()[:-9])
    assert datasets.load_danish()["Loss"].tolist() == [1.5, 2.5]
    assert len(server.paths) == 2


@pytest.mark.parametrize(("status", "message"), [(200, "fails its checksum"), (404, "404")])
def test_a_bad_download_is_not_kept(server, status, message):
    server.status, server.content = status, server.content[:-1]
    with pytest.raises(ts.InputError, match=f"{message}.*TAILSTAT_DATA"):
        datasets.load_danish()
    assert not server.cache.exists()


def test_the_data_folder_is_only_read_and_the_cache_follows_its_content(
    server, tmp_path, monkeypatch
):
    monkeypatch.setenv("TAILSTAT_DATA", str(tmp_path))
    file = tmp_path / "casdatasets" / "danishuni.rda"
    with pytest.raises(ts.InputError, match="TAILSTAT_DATA is set, but there is no file"):
        datasets.load_danish()
    for losses in ([1.0, 2.0], [3.0, 4.0, 5.0]):
        write_danish(file, losses)
        assert datasets.load_danish()["Loss"].tolist() == losses
    monkeypatch.setenv("TAILSTAT_CACHE", str(file / "cannot be made"))
    assert len(datasets.load_danish()) == 3
    assert (server.paths, list(file.parent.iterdir())) == ([], [file])


def test_the_join_counts_what_does_not_match(caplog):
    table = datasets.join_fremtpl2(POLICIES, CLAIMS)
    assert table[["Area", "ClaimAmount"]].to_numpy().tolist() == [["C", 4e6], ["B", 10], ["B", 20]]
    assert table.attrs["unmatched"] == {
        "claims_without_policy": 1,
        "amount_without_policy": 55,
        "policies_without_amount": 1,
        "policies_with_other_count": 0,
    }
    assert "1 claim without a policy" in caplog.text
    assert "1 policy with a claim count but no amount" in caplog.text


def test_a_policy_whose_amount_is_unknown_gets_no_zero():
    table = datasets.join_fremtpl2(POLICIES, CLAIMS, per="policy")
    np.testing.assert_array_equal(table["ClaimAmount"], [np.nan, 30, 4e6, 0])
    assert table["ClaimRows"].tolist() == [0, 2, 1, 0]


def test_a_factor_joins_by_its_labels():
    factor = CLAIMS.assign(IDpol=pd.Categorical(["1e+05", "30", "99", "30"]))
    expected = datasets.join_fremtpl2(POLICIES, CLAIMS)
    pd.testing.assert_frame_equal(datasets.join_fremtpl2(POLICIES, factor), expected)
    tables = {"freMTPL2freq": POLICIES, "freMTPL2sev": factor}
    pd.testing.assert_frame_equal(datasets.load_fremtpl2(read=tables.get), expected)


@pytest.mark.parametrize(
    ("policies", "claims", "message"),
    [
        (CLAIMS, POLICIES, "no column ClaimNb"),
        (pd.concat([POLICIES] * 2), CLAIMS, "policy 7 has more than one row"),
        (POLICIES, CLAIMS.assign(IDpol=np.nan), "IDpol is missing"),
    ],
)
def test_tables_that_cannot_be_joined(policies, claims, message):
    with pytest.raises(ts.InputError, match=message):
        datasets.join_fremtpl2(policies, claims)


def test_the_pinned_checksums_are_those_of_the_real_files(real):
    for name, source in sources.SOURCES.items():
        file = real / "casdatasets" / name
        assert (file.stat().st_size, sources.digest(file)) == source[1:]


def test_fremtpl2_in_both_editions_and_from_the_cache(real):
    first, second = datasets.load_fremtpl2(), datasets.load_fremtpl2()
    assert (len(first), first["IDpol"].nunique()) == (26_444, 24_944)
    assert first["ClaimAmount"].max() == 4_075_400.56
    assert first.attrs["unmatched"]["claims_without_policy"] == 26_639 - 26_444
    assert first.attrs == second.attrs
    pd.testing.assert_frame_equal(first, second)
    pd.testing.assert_frame_equal(first, datasets.load_fremtpl2(edition="1.2"))
    policies = datasets.load_fremtpl2(per="policy")
    assert (len(policies), (policies["ClaimAmount"] > 0).sum()) == (678_013, 24_944)


def test_usautobi_and_danish(real):
    injuries, fires = datasets.load_usautobi(), datasets.load_danish()
    assert (len(injuries), injuries["LOSS"].max()) == (1340, 1067.697)
    assert injuries["CLMAGE"].isna().any() and injuries["CLMAGE"].min() >= 0
    assert (len(fires), fires["Date"][0]) == (2167, pd.Timestamp("1980-01-03"))


@pytest.mark.parametrize(
    ("name", "rows", "loss", "largest"),
    [
        ("norfire", 9181, "Loss", 465_365),
        ("besecura", 371, "Loss", 7_898_639),
        ("swmotorcycle", 64_548, "ClaimAmount", 365_347),
        ("ausprivauto0405", 67_856, "ClaimAmount", 55_922.13),
        ("asiacomrisk", 526, "FGU", 365_699_000),
        ("beaonre", 1823, "ClaimCost", 190_541.7),
        ("lossalaefull", 1500, "Loss", 2_173_595),
        ("itamtplcost", 457, "UltimateCost", 6639499.57),
        ("auscathist", 206, "NormCost2014", 4605.932),
        ("ausautobi8999", 22036, "AggClaim", 4485797.21),
        ("frempl1", 20600, "ClaimAmount", 163427.014),
        ("danishmulti", 2167, "Total", 263.250366),
    ],
)
def test_listings_and_policy_tables(real, name, rows, loss, largest):
    table = getattr(datasets, f"load_{name}")()
    assert (len(table), table[loss].max()) == (rows, pytest.approx(largest))
