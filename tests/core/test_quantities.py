"""One reader for each kind of quantity, wherever it is written."""

import datetime
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tailstat.core.errors import InputError
from tailstat.core.quantities import (
    read_amount,
    read_date,
    read_number,
    read_rate,
    read_share,
    read_year,
)

DAY = datetime.date(2025, 12, 31)
READ = [
    (read_amount, 5e6, ["€5,000,000", "5M", "5 000 000", "USD 5m", "5.000.000 €", "5'000'000"]),
    (read_amount, 5e6, ["5 Mio.", "5 million EUR", "EUR 5 Mio", "5,000k", "5e6", np.int64(5e6)]),
    (read_amount, 2.5e6, ["2,5m", "2.5mn", "2.500m", "£2.5m", "2\u00a0500\u00a0000", "2500 TEUR"]),
    (read_amount, 1.1e9, ["1.1bn", "1,1 Mrd."]),
    (read_amount, 500_000, ["500,000", "500.000,00", ".5m"]),
    (read_amount, 2.125, ["2.125", 2.125]),
    (read_amount, math.inf, ["unlimited", "inf", math.inf]),
    (read_number, 1.25, ["1.250", "1,250", "125%", 1.25]),
    (read_share, 0.125, ["12.5%", "12,5 %", "0,125", "1/8", "12.5 per cent", 0.125]),
    (read_rate, 0.05, ["5%", "+5% p.a.", "5.000%", "0.05", "5% a year"]),
    (read_rate, 1.2, ["120%"]),
    (read_year, 2019, ["2019/20", "2019-20", "2019/2020", "19/20", "UY2019", "FY19", "2019E"]),
    (read_year, 2019, ["UW 2019/20", "2019 (est.)", "AY 2019", "2019 YOA", 2019.0, np.int32(2019)]),
    (read_year, 1999, ["1999/00", "FY99"]),
    (read_date, DAY, ["20251231", 20251231, 46022, "46022.5", "31/12/2025", "12/31/25"]),
    (read_date, DAY, ["31.12.2025", "31 Dec 2025", DAY, pd.Timestamp("2025-12-31 23:00-05:00")]),
    (read_date, DAY, [np.datetime64("2025-12-31"), np.datetime64("2025-12-31", "ns")]),
]


@pytest.mark.parametrize(("read", "value", "texts"), READ)
def test_every_spelling_gives_the_same_value(read, value, texts):
    assert [read(text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_amount, "500.000", "is 500000 or 500. Write"),
        (read_amount, "€2.125", "is 2125 or 2.125"),
        (read_amount, "1,250 Mio.", "is 1250000000 or 1250000"),
        (read_amount, "10%", "is a percentage"),
        (read_amount, "1,00,0", "needs an amount"),
        (read_amount, math.nan, "not nan"),
        (read_amount, True, "not True"),
        (read_share, 50, "write 50%"),
        (read_share, "150%", "from 0% to 100%"),
        (read_share, "€0.5", "needs a share"),
        (read_rate, "5", "Write 5%"),
        (read_rate, 1.05, "or 5% if it is a factor"),
        (read_rate, "-100%", "above -100%"),
        (read_year, "2019/21", "needs a year"),
        (read_year, 2019.5, "needs a year"),
        (read_date, "01/07/2025", "2025-01-07 or 2025-07-01"),
        (read_date, "16-06-05", "2005-06-16 or 2016-06-05"),
        (read_date, "20251331", "needs a date"),
        (read_date, pd.NaT, "needs a date"),
    ],
)
def test_a_doubtful_quantity_is_refused_with_its_reason(read, text, message):
    with pytest.raises(InputError, match=f"^limit .*{message}"):
        read(text, "limit")


def test_a_period_stands_for_its_first_or_last_day():
    periods = ["2025", 2025, "2025-12", "Dec 2025", "2025Q4", "H2 2025", "202512"]
    assert {read_date(text, end=True) for text in periods} == {DAY}
    assert [read_date(text).month for text in periods] == [1, 1, 12, 12, 10, 7, 12]
    assert read_date("01/07/2025", order="dmy") == datetime.date(2025, 7, 1)


def test_the_readers_import_nothing_heavy():
    code = "import sys, tailstat.core.quantities; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
