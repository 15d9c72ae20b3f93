from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tailstat as ts


@pytest.fixture
def data(rng):
    table = pd.DataFrame({"year": np.arange(1900, 2020), "sum insured": rng.uniform(1, 9, 120)})
    return table.assign(region=rng.choice(["north", "south", "west"], 120), x=rng.gumbel(size=120))


@pytest.mark.parametrize(
    "formula",
    [
        "~ year + region",
        "~ region * center(year)",
        "~ 0 + C(region)",
        "~ C(decade) + old",
        "~ band",
        "~ poly(year, 2)",
        "~ bs(year, df=4)",
        "~ cr(year, df=3) - 1",
        "~ `sum insured` + np.log(`sum insured`)",
        "~ sin(2 * np.pi * year / 11) + I(year > 1950) + I(region == 'west')",
    ],
)
def test_new_rows_are_coded_like_the_fitted_ones(data, formula):
    data = data.assign(
        decade=data["year"] // 40, old=data["year"] % 2 == 0, band=pd.Categorical(data["year"] % 4)
    )
    fit = ts.fit_gev("x", data=data, loc=formula)
    pd.testing.assert_frame_equal(fit.predict(data.iloc[[90, 3]]), fit.predict().iloc[[90, 3]])
    assert fit.predict(data.iloc[7].to_dict())["loc"][0] == pytest.approx(fit.predict()["loc"][7])


def test_a_raw_cubic_in_calendar_years_is_as_good_as_an_orthogonal_one(data):
    raw = ts.fit_gev("x", data=data, loc="~ year + I(year**2) + I(year**3)")
    neat = ts.fit_gev("x", data=data, loc="~ poly(year, 3)")
    assert raw.loglik == pytest.approx(neat.loglik, abs=1e-7)
    assert raw.std_errors["shape"] == pytest.approx(neat.std_errors["shape"], rel=1e-5)


def test_any_kind_of_table_gives_the_same_fit(data):
    unused = pd.CategoricalDtype(["east", "north", "south", "west"])
    tables = [data.convert_dtypes(), data.astype({"region": unused}), data.to_dict("list")]
    tables += [pl.from_pandas(data), data.astype(object)]
    expected = ts.fit_gev("x", data=data, loc="~ year + region").params
    for table in tables:
        pd.testing.assert_series_equal(
            ts.fit_gev("x", data=table, loc="~ year + region").params, expected
        )


def test_whole_numbers_do_not_overflow(data):
    data["big"] = data["year"] * 10**7
    fits = [ts.fit_gev("x", data=data, loc=f"~ I({name}**2)") for name in ("big", "year")]
    assert fits[0].loglik == pytest.approx(fits[1].loglik)


@pytest.mark.parametrize(
    "term",
    [
        "open({path!r}, 'w')",
        "{{__import__('pathlib').Path({path!r}).touch()}}",
        "I(year.to_csv({path!r}))",
        "np.save({path!r}, year)",
        "center(year, _state=open({path!r}, 'w'))",
        "I([open({path!r}, 'w') for _ in year])",
        "I((lambda: open({path!r}, 'w'))())",
        "log(*open({path!r}, 'w'))",
        "center(year == '\\\\\"')",
        "I(9**9**9**9)",
        "I(year[0])",
    ],
)
def test_a_formula_cannot_run_code_even_from_a_saved_model(data, tmp_path, term):
    path = tmp_path / "touched"
    formula = "~ year + " + term.format(path=str(path))
    with pytest.raises(ts.InputError, match="formula"):
        ts.fit_gev("x", data=data, loc=formula)
    fit = ts.fit_gev("x", data=data, loc="~ year")
    with pytest.raises(ts.InputError, match="formula"):
        replace(fit, model=replace(fit.model, loc=formula)).predict(data)
    assert not path.exists()


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("~ yaer", "no column 'yaer'"),
        ("x ~ year", "right-hand side"),
        ("~ year +", "cannot be read"),
        ("~ year + I(2 * year)", "cannot tell"),
        ("~ log(year - 1900)", "undefined in 1 of 120"),
        ("~ log(region)", "does not fit"),
        ("~ 0", "right-hand side"),
    ],
)
def test_a_bad_formula_names_its_fault(data, formula, words):
    with pytest.raises(ts.InputError, match=words):
        ts.fit_gev("x", data=data, loc=formula)


def test_missing_covariates_are_refused_or_counted(data):
    data.loc[:2, "region"] = None
    with pytest.raises(ts.InputError, match=r'3 of 120 rows .*region in 3.*missing="drop"'):
        ts.fit_gev("x", data=data, loc="~ region")
    fit = ts.fit_gev("x", data=data, loc="~ region", missing="drop")
    assert (fit.n_dropped, fit.loglik) == (3, ts.fit_gev("x", data=data[3:], loc="~ region").loglik)


@pytest.mark.parametrize(
    "new", [{"region": ["east"]}, {"region": [None]}, {"region": [1.5]}, {"a": [1]}]
)
def test_a_row_unlike_any_fitted_gets_no_answer(data, new):
    with pytest.raises(ts.InputError):
        ts.fit_gev("x", data=data, loc="~ region").predict(new)


def test_a_category_without_exceedances_is_named(data):
    data.loc[data["region"] == "west", "x"] = -8.5
    with pytest.raises(ts.InputError, match="west"):
        ts.fit_gpd("x", 0, data=data, scale="~ region")
