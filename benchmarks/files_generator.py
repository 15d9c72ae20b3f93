"""Seeded loss runs in English, German and French, whose true claims are known."""

import csv
import datetime
import io
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import xlsxwriter

_WORDS = {
    "claim": ("Claim No|Claim Number|Claim Ref", "Schaden-Nr.|Schadennummer", "N° de sinistre"),
    "date": ("Loss Date|Date of Loss|DOL", "Schadentag|Schadendatum", "Date de survenance"),
    "line": ("Line|Class", "Sparte", "Branche"),
    "lines": ("Property|Liability|Motor", "Sach|Haftpflicht|Kraftfahrt", "Dommages|RC|Auto"),
    "policy": ("Policy No", "Policennummer", "N° de police"),
    "status": ("Status", "Status", "État"),
    "states": ("Open|Closed", "offen|geschlossen", "En cours|Clos"),
    "paid": ("Paid", "Zahlungen", "Règlements"),
    "loss": ("Incurred|Total Incurred|Amount", "Aufwand|Gesamtaufwand", "Charge|Coût total"),
    "gross": ("Gross|Net", "Brutto|Netto", "Brut|Net"),
    "part": ("Part", "Art", "Nature"),
    "parts": ("Indemnity|Expense", "Entschädigung|Kosten", "Principal|Frais"),
    "total": (
        "Total|Subtotal|{} Total|{}",
        "Summe|Zwischensumme|Summe {}|{}",
        "Total {}|Sous-total",
    ),
    "all": ("Grand Total|All claims|Total", "Gesamt|Alle Schäden", "Total général|Ensemble"),
    "title": ("Large loss listing", "Großschadenliste", "Liste des sinistres graves"),
    "as at": ("Valued as of", "Stand", "Arrêté au"),
    "page": ("Page {} of 9", "Seite {} von 9", "Page {} sur 9"),
    "section": ("Year: {}|{}", "Anfalljahr {}", "Exercice {}"),
    "story": ("Fire in bay 3, 2 hurt|Slip on ice", "Brand in Halle 3", "Dégât des eaux, 2e étage"),
    "footnote": ("(1) Claims above", "* Schäden über", "(1) Sinistres au-delà de"),
    "summary": ("Summary|Count", "Übersicht|Anzahl", "Synthèse|Nombre"),
    "thousands": ("Amounts in EUR thousands|€000", "Alle Beträge in TEUR", "En milliers d'euros"),
    "unknown": ("TBA|TBC", "unbekannt|k.A.", "à déterminer|n.c."),
    "valued": ("Valuation Date|As at", "Stichtag", "Date d'arrêté"),
    "booked": ("Transaction Date", "Buchungsdatum", "Date de mouvement"),
    "currency": ("Currency|CCY", "Währung", "Devise"),
}
LANGUAGES = ("English", "German", "French")
# The chance of each layout, independently of the others.
LAYOUTS = {
    "titles": 0.5,
    "footnotes": 0.35,
    "page headers": 0.25,
    "sections": 0.3,
    "subtotals": 0.35,
    "grand total": 0.4,
    "descriptions": 0.2,
    "summary below": 0.2,
    "summary above": 0.15,
    "summary sheet": 0.2,
    "two header rows": 0.2,
    "merged cells": 0.2,
    "parts and total": 0.12,
    "shorthand": 0.1,
    "footnote marks": 0.15,
    "thousands": 0.12,
    "hidden rows": 0.1,
    "empty cells": 0.25,
    "sheet per year": 0.08,
}
_OF_WORKBOOKS = {"summary sheet", "merged cells", "hidden rows", "sheet per year"}
# Faults that only the user can settle, and the finding or the argument that must be named.
FAULTS = {
    "transactions": 'combine="sum"',
    "valuations": 'combine="latest"',
    "duplicates": 'drop="duplicates"',
    "yen": "exchange_rates=",
    "nines": 'drop="placeholders"',
    "minus ones": 'drop="placeholders"',
    "credits": "negate=True",
    "unknown amounts": 'missing="drop"',
}
YEN = 150

Row = dict[str, Any]


@dataclass
class LossRun:
    """A file, the column that a user would name, and the amounts that it should give."""

    content: bytes
    loss: str
    amounts: np.ndarray
    thousands: bool
    language: str
    layouts: set[str]
    fault: str | None


@dataclass
class _Writer:
    rng: np.random.Generator
    language: int
    layouts: set[str]
    columns: list[str] = field(default_factory=list)
    chosen: dict[str, str] = field(default_factory=dict)

    def pick(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def words(self, key: str) -> list[str]:
        return _WORDS[key][self.language].split("|")

    def word(self, key: str) -> str:
        return self.chosen.setdefault(key, self.pick(*self.words(key)))

    def first(self, text: Any, **cells: Any) -> Row:
        return {self.columns[0]: text, **cells}

    def total(self, label: str, rows: list[Row], place: str) -> Row:
        known = [row for row in rows if not isinstance(row["loss"], str)]
        sums = {key: round(sum(row[key] for row in known), 2) for key in ("loss", "paid", "net")}
        return {place: label, **sums}


def generate(seed: int, fault: str | None = None) -> LossRun:
    """One file with a random mix of layouts, and with one of the `FAULTS` if it is named."""
    rng = np.random.default_rng(seed)
    workbook = bool(rng.random() < 0.6)
    layouts = {name for name, chance in LAYOUTS.items() if rng.random() < chance}
    layouts -= set() if workbook else _OF_WORKBOOKS
    layouts -= {"parts and total"} if fault else set()
    layouts -= {"shorthand"} if "thousands" in layouts else set()
    w = _Writer(rng, int(rng.integers(3)), layouts)
    claims = _claims(w)
    amounts = np.sort([claim["loss"] for claim in claims])
    rows = _with_fault(w, claims, fault)
    w.columns = [
        *w.pick(["claim", "date"], ["claim", "date"], ["date", "claim"], ["line", "claim", "date"]),
        *(key for key in ("line", "policy", "status") if rng.random() < 0.6),
        *(key for key in ("valued", "booked", "currency") if key in rows[0]),
        *["part"] * ("parts and total" in layouts),
        *["paid"] * bool("two header rows" in layouts or rng.random() < 0.4),
        "loss",
        *["net paid", "net"] * ("two header rows" in layouts),
    ]
    w.columns = list(dict.fromkeys(w.columns))
    sheets = {"Claims": rows}
    if "sheet per year" in layouts:
        years = groupby(sorted(rows, key=lambda row: row["year"]), lambda row: row["year"])
        sheets = {str(year): list(group) for year, group in years}
    pages = {name: _page(w, part) for name, part in sheets.items()}
    if "summary sheet" in layouts:
        pages = {w.words("summary")[0]: _summary(w, rows), **pages}
    content = _workbook(w, pages) if workbook else _text(w, pages["Claims"])
    loss = f"{w.words('gross')[0]} " * ("two header rows" in layouts) + w.word("loss")
    thousands = "thousands" in layouts
    return LossRun(content, loss, amounts, thousands, LANGUAGES[w.language], layouts, fault)


def _claims(w: _Writer) -> list[Row]:
    rng, n = w.rng, int(w.pick(30, 60, 150))
    amounts = 50_000 * (1 + rng.pareto(w.pick(1.2, 2.0), n))
    amounts = amounts.round(-3 if "shorthand" in w.layouts else w.pick(-3, 0, 2))
    amounts = (amounts / 1000).round() if "thousands" in w.layouts else amounts
    days = np.datetime64("2019-01-01") + np.sort(rng.integers(0, 4 * 365, n))
    form = w.pick("CL{n}", "{n}", "{year}/{n}", "S-{year}-{n}", "AB {n}")
    claims = [
        {
            "claim": form.format(n=n + 30_001, year=day.year),
            "date": day,
            "year": day.year,
            "line": w.pick(*w.words("lines")),
            "policy": f"P{rng.integers(100, 130)}",
            "status": w.pick(*w.words("states")),
            **_figures(amount),
        }
        for n, (day, amount) in enumerate(zip(days.tolist(), amounts.tolist(), strict=True))
    ]
    for claim in claims if "empty cells" in w.layouts else ():
        if rng.random() < 0.08:
            claim[w.pick("date", "policy", "status")] = None
    return claims


def _figures(loss: float) -> Row:
    net = min(abs(loss), 90_000.0)
    return {"loss": loss, "paid": round(0.6 * loss), "net": net, "net paid": round(0.5 * net)}


def _with_fault(w: _Writer, claims: list[Row], fault: str | None) -> list[Row]:
    rng, rows = w.rng, []
    for n, claim in enumerate(claims):
        loss, start = claim["loss"], datetime.date(claim["year"] + 1, 1, 1)
        if fault == "transactions":
            cuts = np.unique(np.round(loss * rng.random(rng.integers(4))))
            for k, part in enumerate(np.diff([0, *cuts, loss]).round(2).tolist()):
                day = start + datetime.timedelta(90 * k + n % 80)
                rows.append(claim | _figures(part) | {"booked": day})
        elif fault == "valuations":
            for year in range(claim["year"], 2025):
                value = (
                    loss
                    if year == 2024
                    else round(loss * rng.uniform(0.8, 1.05) * 0.9 ** (2024 - year))
                )
                rows.append(claim | _figures(value) | {"valued": datetime.date(year, 12, 31)})
        elif fault == "yen":
            foreign = n % 7 == 0
            yen = _figures(round(loss * YEN, 2)) if foreign else {}
            rows.append(claim | yen | {"currency": "JPY" if foreign else "EUR"})
        else:
            rows += [claim | (_figures(-loss) if fault == "credits" else {})]
            rows += [dict(claim)] * (fault == "duplicates" and n % 9 == 0)
    extra = {"nines": [9_999_999], "minus ones": [-1] * 4, "unknown amounts": [0] * 2}
    for k, amount in enumerate(extra.get(fault or "", ())):
        at = int(rng.integers(len(rows)))
        row = rows[at] | _figures(amount) | {"claim": rows[at]["claim"][:-5] + str(40_000 + k)}
        rows.insert(at, row | ({} if amount else {"loss": w.word("unknown")}))
    return rows


def _header(w: _Writer) -> list[Row]:
    names = {key: w.word(key) for key in w.columns if key not in ("net", "net paid")}
    if "two header rows" not in w.layouts:
        return [names]
    upper = {key: name for key, name in names.items() if key not in ("paid", "loss")}
    upper |= dict(zip(("paid", "net paid"), w.words("gross"), strict=True))
    paid, loss = names["paid"], names["loss"]
    return [upper, {"paid": paid, "loss": loss, "net paid": paid, "net": loss}]


def _summary(w: _Writer, rows: list[Row]) -> list[Row]:
    key, (title, count) = w.pick("year", "line", "status"), w.words("summary")
    groups = sorted({row[key] for row in rows} - {None})
    # A summary stands under the table's own columns, or packed to the left.
    places = [w.columns[1], "loss" if w.pick(True, False) else w.columns[2]]
    lines = [
        w.first(title),
        w.first(title, **dict(zip(places, (count, w.word("loss")), strict=True))),
    ]
    for group in groups:
        part = [row for row in rows if row[key] == group]
        figures = (len(part), w.total("", part, "claim")["loss"])
        lines.append(w.first(str(group), **dict(zip(places, figures, strict=True))))
    return lines


def _body(w: _Writer, rows: list[Row]) -> list[list[Row]]:
    """Runs of lines, between which a page may break."""
    key, runs = w.pick("year", "line"), []
    grouped = w.layouts & {"sections", "subtotals", "merged cells"}
    ordered = sorted(rows, key=lambda row: row[key]) if grouped else rows
    place, spaced = w.pick(*w.columns[:2]), w.pick([], [{}])
    story = w.pick(*w.columns[:2])
    for name, group in groupby(ordered, lambda row: row[key] if grouped else ""):
        members = list(group)
        if "sections" in w.layouts:
            runs.append([w.first(w.word("section").format(name) if key == "year" else name)])
        for row in members:
            lines = [row | {"is claim": True}]
            if "parts and total" in w.layouts:
                expense = round(row["loss"] * w.rng.uniform(0.05, 0.3))
                first, second = w.words("parts")
                lines = [
                    row | _figures(round(row["loss"] - expense, 2)) | {"part": first},
                    _figures(expense) | {"part": second},
                    _figures(row["loss"]) | {"part": w.words("total")[0].format("").strip()},
                ]
            if "descriptions" in w.layouts and w.rng.random() < 0.8:
                lines.append({story: w.pick(*w.words("story"))})
            runs.append(lines)
        if "subtotals" in w.layouts:
            runs.append([w.total(w.word("total").format(name), members, place), *spaced])
    return runs


def _page(w: _Writer, rows: list[Row]) -> list[Row]:
    lines: list[Row] = []
    if "titles" in w.layouts:
        as_at = w.first(w.word("as at"), **{w.columns[1]: datetime.date(2024, 12, 31)})
        lines += [w.first("ACME Re"), w.first(w.word("title")), as_at, *w.pick([], [{}])]
    if "summary above" in w.layouts:
        lines += [*_summary(w, rows), {}]
    if "thousands" in w.layouts:
        lines.append(w.first(w.word("thousands")))
    lines += _header(w)
    for n, run in enumerate(_body(w, rows), 1):
        lines += run
        if "page headers" in w.layouts and n % 22 == 0:
            top = w.first(w.word("title"), loss=w.word("page").format(n // 22 + 1))
            lines += [{}, top, *_header(w)]
    if "grand total" in w.layouts:
        lines += [*w.pick([], [{}]), w.total(w.word("all"), rows, w.columns[0])]
    if "summary below" in w.layouts:
        lines += [{}, *_summary(w, rows)]
    if "footnotes" in w.layouts:
        lines += [*w.pick([], [{}]), w.first(w.word("footnote"), loss=50_000), w.first("* ALAE")]
    return lines


def _typed(w: _Writer, row: Row, key: str, marks: str) -> str | None:
    """An amount as a person would type it, where the layout has such."""
    value = row.get(key)
    if key != "loss" or not row.get("is claim") or isinstance(value, str):
        return None
    if "shorthand" in w.layouts and value % 1000 == 0 and value > 0:
        short = (
            f"{value / 1e6:.10g}M" if value >= 1e6 and value % 1e4 == 0 else f"{value / 1e3:.0f}k"
        )
        return short.replace(".", marks[1])
    if "footnote marks" in w.layouts and w.rng.random() < 0.1:
        return _spelled(value, "\0" + marks[1]) + w.pick("*", " (1)", "†")
    return None


def _spelled(value: float, marks: str, decimals: int = 2) -> str:
    return f"{value:,.{decimals}f}".translate({44: marks[0].strip("\0"), 46: marks[1]})


def _text(w: _Writer, lines: list[Row]) -> bytes:
    marks = w.pick(*[(",.", "\0."), (".,", "\0,"), (" ,", "\0,")][w.language])
    day = w.pick("%Y-%m-%d", ("%m/%d/%Y", "%d.%m.%Y", "%d/%m/%Y")[w.language])
    padded = w.pick(True, False)

    def cell(row: Row, key: str) -> str:
        value = row.get(key)
        if isinstance(value, int | float):
            return _typed(w, row, key, marks) or _spelled(value, marks, 2 * bool(value % 1))
        return value.strftime(day) if isinstance(value, datetime.date) else value or ""

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=";" if w.language else w.pick(",", "\t"))
    for row in lines:
        cells = [cell(row, key) for key in w.columns]
        while cells and not cells[-1] and not padded:
            cells.pop()
        writer.writerow(cells)
    return stream.getvalue().encode(w.pick("utf-8", "utf-8-sig", "cp1252"))


def _workbook(w: _Writer, pages: dict[str, list[Row]]) -> bytes:
    stream, (top, left) = io.BytesIO(), w.pick((0, 0), (2, 1))
    with xlsxwriter.Workbook(
        stream, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}
    ) as book:
        book.set_properties({"created": datetime.datetime(2025, 1, 1)})
        for name, lines in pages.items():
            sheet = book.add_worksheet(name)
            for n, row in enumerate(lines, top):
                for j, key in enumerate(w.columns, left):
                    sheet.write(
                        n, j, _typed(w, row, key, ",." if w.language == 0 else ".,") or row.get(key)
                    )
                if "hidden rows" in w.layouts and row.get("is claim") and n % 3 == 0:
                    sheet.set_row(n, options={"hidden": True})
            if "merged cells" in w.layouts and "line" in w.columns:
                j, n = left + w.columns.index("line"), top
                for line, group in groupby(lines, lambda row: row.get("is claim") and row["line"]):
                    size = len(list(group))
                    if line and size > 1:
                        sheet.merge_range(n, j, n + size - 1, j, line)
                    n += size
    return stream.getvalue()
