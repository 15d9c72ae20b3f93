import numpy as np
import pandas as pd
import pytest

import tailstat as ts


def with_rows(table, *rows):
    return pd.concat([table.astype(object), pd.DataFrame(rows)]).to_csv(index=False)


@pytest.mark.parametrize("named", [(), "Amount"])
@pytest.mark.parametrize(
    "label",
    [{}, {"Policy": "Total"}, {"Age": "GRAND TOTAL:"}, {"Region": "Summe"}, {"Policy": "Итого"},
     {"Region": "All claims"}, {"Policy": "Total loss"}],
)  # fmt: skip
def test_a_totals_row_is_left_out_and_reported(read, claims, label, named):
    claims = claims.assign(Date=claims["Date"].dt.date)
    table = read(
        with_rows(claims, label | {"Amount": round(claims["Amount"].sum())}), amounts=named
    )
    pd.testing.assert_frame_equal(table, read(claims.to_csv(index=False)))
    assert "Left out row 42 as a total" in table.attrs["notes"][0]


@pytest.mark.parametrize("position", [0, 17, 40])
def test_a_bare_sum_is_found_wherever_it_was_sorted_to(read, claims, position):
    amounts = claims["Amount"].tolist()
    lines = ["Amount", *map(str, np.insert(amounts, position, round(sum(amounts), 2)))]
    assert read("\n".join(lines))["Amount"].tolist() == amounts


@pytest.mark.parametrize("label", ["Total", "{} Total", "Subtotal", "", "{}"])
@pytest.mark.parametrize("above", [False, True])
def test_subtotals(read, claims, label, above):
    claims, rows = claims.sort_values("Region")[["Policy", "Region", "Amount"]], []
    for region, group in claims.groupby("Region"):
        total = [{"Region": label.format(region), "Amount": group["Amount"].sum()}]
        rows += total + group.to_dict("records") if above else group.to_dict("records") + total
    rows.append({"Region": label.format("All"), "Amount": claims["Amount"].sum()})
    table = read(pd.DataFrame(rows).to_csv(index=False))
    assert table["Amount"].tolist() == claims["Amount"].tolist()


def test_a_stale_total_and_the_statistics_below_it(read, claims):
    foot = [{"Policy": "Total", "Amount": 9e6}, {"Policy": "Average", "Amount": 7e3}]
    assert read(with_rows(claims, *foot))["Amount"].max() == claims["Amount"].max()
    assert len(read(with_rows(claims, *foot), totals="keep")) == 42


def test_a_labelled_row_that_does_not_add_up_is_asked_about(read, claims):
    content = with_rows(claims[["Region", "Amount"]], {"Region": "Total 2021", "Amount": 9e6})
    with pytest.raises(ts.InputError, match=r"row 42 is labelled 'Total 2021'.*totals=\"drop\""):
        read(content)
    assert [len(read(content, totals=choice)) for choice in ("drop", "keep")] == [40, 41]


def test_a_bare_last_figure_that_does_not_add_up_is_asked_about(read, claims):
    with pytest.raises(ts.InputError, match="row 42 holds only numbers"):
        read(with_rows(claims, {"Amount": 9e6}))


def test_a_label_among_numbers_is_enough(read):
    table = read("Id,Amount\n1,100\n2,250\n3,75\nTotal,9999\n", amounts="Amount")
    assert table.to_dict("list") == {"Id": [1, 2, 3], "Amount": [100, 250, 75]}


def test_subtotals_that_do_not_add_up_are_asked_about(read):
    with pytest.raises(ts.InputError, match="row 8 is labelled 'Total'"):
        read("Id,Amount\na,100\nb,250\nTotal,439\nc,100\nd,250\ne,7\nTotal,957\n")


def test_a_last_claimant_called_max_is_kept(read):
    assert len(read("Name,Amount\nBob,100\nAl,250\nEd,75\nMax,13\n")) == 4


@pytest.mark.parametrize("cause", ["Total loss", "Total", "Totalschaden", "Max"])
def test_claims_that_only_sound_like_totals_are_kept(read, claims, cause):
    claims.loc[[0, 7, 20, 39], "Region"] = cause
    claims.loc[39, ["Amount", "Age"]] = 1e7, np.nan
    table = read(claims.to_csv(index=False))
    assert (len(table), table.attrs["notes"]) == (40, [])


def test_heavy_tails_and_round_amounts_lose_no_row(read):
    rng = np.random.default_rng(0)
    for _ in range(100):
        n = int(rng.integers(5, 80))
        table = pd.DataFrame(
            {
                "Id": np.arange(1, n + 1),
                "Count": rng.poisson(0.3, n),
                "Age": np.where(rng.random(n) < 0.2, np.nan, rng.integers(18, 80, n)),
                "Limit": rng.choice([1000, 2000, 5000], n),
                "Amount": (1000 * rng.pareto(0.7, n)).round(rng.choice([0, 2])),
            }
        )
        assert len(read(table.to_csv(index=False))) == n, table


def test_typed_files_lose_their_totals_too(tmp_path, claims):
    total = pd.DataFrame({"Region": ["Total"], "Amount": claims["Amount"].sum()})
    pd.concat([claims, total]).to_parquet(tmp_path / "claims.parquet")
    assert ts.read_table(tmp_path / "claims.parquet")["Amount"].equals(claims["Amount"])
