import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from tailstat import InputError, TailWarning
from tailstat.core.features import Features, as_target, canonical_order

COLUMNS = {
    "age": [30, None, 50, 70],
    "area": ["B", "A", "B", None],
    "new": [True, False, None, True],
}
MATRIX = [[30, 1, 1], [np.nan, 0, 0], [50, 1, np.nan], [70, np.nan, 1]]


@pytest.mark.parametrize(
    "table",
    [
        COLUMNS,
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pd.DataFrame(COLUMNS).convert_dtypes(dtype_backend="pyarrow"),
        pd.DataFrame(COLUMNS).astype({"area": pd.CategoricalDtype(["Z", "B", "A"])}),
        pd.DataFrame(COLUMNS).to_dict("records"),
        pl.DataFrame(COLUMNS),
        pl.DataFrame(COLUMNS).cast({"area": pl.Categorical}),
        [list(row) for row in zip(*COLUMNS.values(), strict=True)],
    ],
)
def test_every_container_gives_the_same_matrix(table):
    features = Features.of(table)
    assert_array_equal(features.matrix(table), MATRIX)
    assert features.categorical == [1]


def test_design_has_contrasts_and_gap_indicators():
    features = Features.of(COLUMNS)
    design = pd.DataFrame(features.design(COLUMNS), columns=features.design_names)
    assert design["age"].tolist() == [30, 50, 50, 70]
    assert design["area[A]"].tolist() == design["age is missing"].tolist() == [0, 1, 0, 0]
    assert design["area is missing"].tolist() == [0, 0, 0, 1]
    assert "area[B]" not in design


def test_columns_are_found_by_name():
    features, table = Features.of(COLUMNS), pd.DataFrame(COLUMNS)
    assert_array_equal(features.matrix(table.assign(extra=1).iloc[:, ::-1]), MATRIX)
    with pytest.raises(InputError, match=r"lacks 1 column .* 'area'"):
        features.matrix(table.drop(columns="area"))


def test_what_training_never_saw_becomes_typical_with_a_warning():
    features = Features.of({"area": ["B", "A", "B"], "age": [1, 2, 9]})
    with pytest.warns(TailWarning, match=r"\('Q'\) in 1 row, treated as .* 'B'.* median, 2"):
        assert features.matrix({"area": "Q", "age": None}).tolist() == [[1, 2]]


def test_numeric_category_codes_match_as_floats():
    features = Features.of(pd.DataFrame({"zone": pd.Categorical([7, 3, 3])}))
    assert features.matrix({"zone": [7.0, 3.0]}).tolist() == [[1], [0]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([1.0, 2.0], "Reshape your data"),
        ([[1.0], [1.0, 2.0]], "unequal length"),
        ({"a": [1.0, np.inf]}, "'a' is infinite in 1 row"),
        ({"a": [1.0, "n/a"]}, "mixes text"),
        ({"a": [None, None]}, "every value is missing"),
        ({"a": pd.to_timedelta(["3D"])}, "a string or a number"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "more than one column named 'a'"),
        ({"id": [str(i) for i in range(50_001)]}, "50,001 categories"),
    ],
)
def test_bad_covariates_are_named(table, message):
    with pytest.raises(InputError, match=message):
        Features.of(table)


def test_target_is_checked():
    with pytest.raises(InputError, match="1 of 2 losses are missing"):
        as_target([1, None], 2)
    with pytest.raises(InputError, match="2 values for 3 rows"):
        as_target([1, 2], 3)


def test_canonical_order_ignores_row_order_and_unit():
    rng = np.random.default_rng(0)
    y, matrix = rng.integers(20, size=60).astype(float), rng.normal(size=(60, 2))
    matrix[::7, 1] = np.nan
    shuffle = rng.permutation(60)
    again = shuffle[canonical_order(1e6 * y[shuffle], matrix[shuffle])]
    assert_array_equal(again, canonical_order(y, matrix))
