import numpy as np
import pandas as pd
import pytest

import tailstat as ts


@pytest.fixture
def claims():
    rng, n = np.random.default_rng(0), 40
    return pd.DataFrame(
        {
            "Policy": [f"{number:05}" for number in rng.integers(1, 20_000, n)],
            "Date": pd.date_range("2021-01-05", periods=n, freq="9D", unit="us"),
            "Region": rng.choice(["Nord", "Süd", "Côte d'Or"], n),
            "Amount": (3000 * rng.pareto(1.5, n) - 200).round(2),
            "Age": rng.integers(18, 80, n),
        }
    )


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file."""

    def read_content(content, **options):
        file = tmp_path / "claims.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return ts.read_table(file, **options)

    return read_content
