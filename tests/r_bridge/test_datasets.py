import pandas as pd
import pytest

import r_bridge
from tailstat import InputError, datasets


@pytest.fixture(scope="module")
def library(build_library, data_dir):
    return build_library(*(data_dir / "casdatasets").glob("*.rda"))


@pytest.mark.parametrize("loader", ["load_usautobi", "load_danish"])
def test_tables_equal_those_read_without_r(library, loader):
    through_r = getattr(r_bridge, loader)(library=library)
    pd.testing.assert_frame_equal(through_r, getattr(datasets, loader)(), check_exact=True)


@pytest.mark.parametrize("edition", ["classic", "1.2"])
def test_fremtpl2_equals_the_one_read_without_r(library, build_library, data_dir, edition):
    if edition == "1.2":
        folder = data_dir / "casdatasets"
        library = build_library(folder / "freMTPL2freq.rda", folder / "v1.2/freMTPL2sev.rda")
    through_r = r_bridge.load_fremtpl2(library=library)
    without_r = datasets.load_fremtpl2(edition=edition)
    pd.testing.assert_frame_equal(through_r, without_r, check_exact=True)
    assert through_r.attrs == without_r.attrs
    assert len(through_r) == 26_444


def test_any_table_is_listed_and_a_slip_gets_a_suggestion(library):
    assert "freMTPL2sev" in r_bridge.list_tables(library=library)
    with pytest.raises(InputError, match="Did you mean 'usautoBI'"):
        r_bridge.load_table("usautobi", library=library)


def test_a_table_stored_under_another_name_is_found(r):
    assert r_bridge.load_table("beaver2", "datasets").shape == (100, 4)


def test_a_name_that_looks_like_code_stays_a_name(r, tmp_path):
    code = f'file.create("{tmp_path}/ran")'
    with pytest.raises(InputError, match="no data set named"):
        r_bridge.load_table(code, "datasets")
    with pytest.raises(r_bridge.RUnavailableError, match="is missing"):
        r_bridge.load_table("women", code)
    assert not list(tmp_path.iterdir())
