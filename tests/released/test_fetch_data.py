"""A contributor's one command for the data, against a server on this machine."""

import functools
import hashlib
import runpy
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pandas as pd
import pytest
import rdata

import tailstat as ts
from tailstat.datasets import sources

SCRIPT = Path(__file__).parents[2] / "scripts" / "fetch_data.py"


@pytest.fixture
def mirror(data_dir, tmp_path, monkeypatch):
    """The script, pointed at a server that holds the real files under their real paths."""
    served, asked = tmp_path / "served", []
    fetch = runpy.run_path(str(SCRIPT))["fetch"]

    def publish(folder, name):
        (served / folder).mkdir(parents=True, exist_ok=True)
        return served / folder / Path(name).name

    for name, source in sources.SOURCES.items():
        publish(source.folder, name).write_bytes((data_dir / "casdatasets" / name).read_bytes())
    ismev = fetch.__globals__["ISMEV"]
    for name, source in ismev.items():
        table = pd.read_csv(data_dir / "ismev" / f"{name}.csv")
        file = publish(source.folder, f"{name}.rda")
        rdata.write_rda(file, {name: table[name].to_numpy() if name == "rain" else table})
        content = file.read_bytes()
        ismev[name] = source._replace(size=len(content), sha256=hashlib.sha256(content).hexdigest())

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    with HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=served)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        origin = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(sources, "ORIGIN", origin)
        monkeypatch.setitem(fetch.__globals__, "ISMEV_ORIGIN", origin)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield fetch, served, asked
        server.shutdown()


def files(folder):
    return sorted(file.relative_to(folder) for file in folder.rglob("*") if file.is_file())


def test_one_command_lays_out_all_the_data_and_only_once(mirror, data_dir, tmp_path):
    fetch, _, asked = mirror
    fetch(folder := tmp_path / "data")
    assert files(folder) == files(data_dir)
    for name in files(folder):
        if name.suffix == ".csv":
            pd.testing.assert_frame_equal(pd.read_csv(folder / name), pd.read_csv(data_dir / name))
        else:
            assert (folder / name).read_bytes() == (data_dir / name).read_bytes()
    (folder / "casdatasets" / "usautoBI.rda").write_bytes(b"damaged")
    asked.clear()
    fetch(folder)
    assert [Path(path).name for path in asked] == ["usautoBI.rda"]


def test_a_wrong_download_is_not_kept(mirror, tmp_path):
    fetch, served, _ = mirror
    next(served.rglob("danishuni.rda")).write_bytes(b"a proxy's page")
    with pytest.raises(ts.InputError, match="fails its checksum"):
        fetch(tmp_path / "data")
    assert not list((tmp_path / "data").rglob("danishuni.rda"))
