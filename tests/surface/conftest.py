import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from tailstat.cli import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=refuse)

    @property
    def error(self):
        assert (self.code, self.out) == (1, "")
        assert self.err.startswith("Error: ")
        assert "Traceback" not in self.err and "fault in tailstat" not in self.err
        return self.err


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TAILSTAT_DEBUG", raising=False)
    # On a busy machine, progress lines would come and go.
    monkeypatch.setattr("tailstat.cli.terminal._QUIET_SECONDS", np.inf)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return command


@pytest.fixture
def csv(tmp_path):
    def write(name="claims.csv", **columns):
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False)
        return name

    return write


@pytest.fixture(scope="session")
def losses():
    """Generalised Pareto, with scale 500 and shape 0.5."""
    return (1000 * np.random.default_rng(5).pareto(2, 3000) + 0.01).round(2)


@pytest.fixture(scope="session")
def capped(losses):
    return np.minimum(losses, 6000)
