import pandas as pd
import pytest

import tailstat as ts


@pytest.fixture(scope="session")
def tables(data_dir):
    found = {
        name: pd.read_csv(data_dir / "ismev" / f"{name}.csv")
        for name in ("rain", "portpirie", "fremantle")
    }
    return found | {"usautobi": ts.datasets.load_usautobi(), "danish": ts.datasets.load_danish()}


@pytest.fixture(scope="session")
def rain(tables):
    return tables["rain"]["rain"].to_numpy()


@pytest.fixture(scope="session")
def sea_level(tables):
    return tables["portpirie"]["SeaLevel"].to_numpy()
