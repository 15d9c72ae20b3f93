"""The R package in processes of its own: with the release's RDS files, and with awkward Pythons."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FIT = """
claims <- simulate_portfolio(1500)
few <- claims[1:3, ]
fits <- list(
  tail = fit_tail(claims$Amount),
  hill = tail_index(claims$Amount, 100),
  gpd = fit_gpd(Amount ~ Vehicle + poly(DriverAge, 2), 3000, data = claims),
  gev = fit_gev(claims$Amount[1:60]),
  line = linear_quantile_regression(Amount ~ Vehicle * log(DriverAge), claims),
  model = quantile_tail_regression(Amount ~ ., claims, n_estimators = 10, n_folds = 2),
  drivers = tail_index_regression(Amount ~ DriverAge, claims, prior = NULL),
  dose = tail_dose_response(Amount ~ 1, claims, treatment = DriverAge, n_bootstrap = 20)
)
ask <- quote(list(
  quantile(fits$tail), coef(fits$tail), quantile(fits$hill, 0.999), predict(fits$gpd, few),
  coef(fits$gev), return_levels(fits$gev, 50), predict(fits$line, few), vcov(fits$line),
  predict(fits$model, few, 0.999), coef(fits$drivers), predict(fits$dose, c(35, 50), "core")
))
"""
TREATY = """
fits$layer <- treaty_layer(2e4, 1e4, reinstatements = list(1))
fits$net <- net_loss(annual_loss(fits$tail, 50), "20k xs 10k")
listing <- data.frame(Year = rep(2016:2025, 10), Loss = 1 / sqrt(ppoints(100))[order(sin(1:100))])
fits$book <- fit_listing(listing, "Loss", "Year", reporting_threshold = 1)
ask <- bquote(list(
  .(ask), fits$layer$annual_limit, quantile(fits$net, 0.99),
  price_treaty(fits$book, "3 xs 2")$expected_loss
))
"""
SAVE = 'saveRDS(list(fits = fits, few = few, ask = ask, answers = eval(ask)), "fits.rds")'


def install(checkout, library):
    library.mkdir()
    flags = ["--no-docs", "--no-byte-compile", "--no-test-load", f"--library={library}"]
    subprocess.run(["R", "CMD", "INSTALL", *flags, checkout / "r_bridge/tailstat"], check=True)
    return library


@pytest.fixture(scope="module")
def run_r(rscript, tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    today = install(ROOT, folder / "library")

    def run(code, checkout=ROOT, **variables):
        library = today if checkout == ROOT else install(checkout, folder / checkout.name)
        ours = {"R_LIBS": library, "PYTHONPATH": checkout, "RETICULATE_PYTHON": sys.executable}
        (folder / "script.R").write_text(f"library(tailstat)\n{code}")
        done = subprocess.run(
            [rscript, "script.R"],
            cwd=folder,
            env=os.environ | {name: str(value) for name, value in (ours | variables).items()},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize(("version", "more"), [(1, ""), (2, TREATY)], ids=["first", "second"])
def test_rds_files_of_a_release_answer_as_they_did(run_r, releases, version, more):
    run_r(FIT + more + SAVE, checkout=releases(version))
    # A year's quantile is computed anew on a grid, which is accurate to 0.01%.
    compare = """
    saved <- readRDS("fits.rds")
    found <- with(saved, eval(ask))
    if (!is.null(saved$fits$net) && abs(found[[3]] / saved$answers[[3]] - 1) < 1e-4) {
      found[[3]] <- saved$answers[[3]]
    }
    cat(all.equal(found, saved$answers, tolerance = 1e-6))
    """
    assert run_r(compare) == "TRUE"


def test_python_started_from_r_runs_on_its_own_library(run_r):
    code = f"""
    ask <- c("-c", shQuote("import sys; print(sys.version)"))
    cat(tailstat_available(), system2("{sys.executable}", ask, stdout = TRUE))
    """
    assert run_r(code) == f"TRUE {sys.version}"


def test_a_python_without_a_shared_library_is_named_as_the_cause(run_r, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys, sysconfig\n"
        "sysconfig.get_config_var = lambda name: None\n"
        f"sys.base_prefix = {str(tmp_path)!r}\n"
    )
    code = "cat(tryCatch(setup_tailstat(), tailstat_setup_error = conditionMessage))"
    said = run_r(code, PYTHONPATH=f"{tmp_path}{os.pathsep}{ROOT}")
    assert "has no shared library" in said
    assert "pip" not in said


def test_a_python_that_is_only_called_python_is_found(run_r, tmp_path):
    (tmp_path / "python").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    (tmp_path / "python3").write_text("#!/bin/sh\nexit 9009\n")  # as Windows' store alias does
    for program in tmp_path.iterdir():
        program.chmod(0o755)
    code = """
    assignInNamespace("installed_from", "nowhere", "tailstat")
    cat(basename(tailstat:::find_python()))
    """
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    found = run_r(code, PATH=path, RETICULATE_PYTHON="", VIRTUAL_ENV="", R_USER_DATA_DIR=tmp_path)
    assert found == "python"
