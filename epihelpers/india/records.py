"""Read the public files into daily cumulative counts."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

_COWIN_COLUMNS = {
    "Updated On": "date",
    "State": "region",
    "First Dose Administered": "dose1",
    "Second Dose Administered": "dose2",
    "Total Doses Administered": "doses",
}


def clean_cumulative(reports: pd.Series) -> pd.Series:
    """One rising total a day, from reports indexed by their time.

    Takes each day's last report, keeps it only if it is above every earlier one (which drops
    stale repeats and mistyped low values), and fills the gaps linearly.
    """
    reports = reports.dropna().sort_index(kind="stable")
    daily = reports.groupby(pd.DatetimeIndex(reports.index).normalize()).last()
    record_so_far = daily.cummax().shift(fill_value=-1)
    return fill_days(daily[daily > record_so_far])


def fill_days(totals: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Totals for every day from the first to the last, linear across the missing ones."""
    return totals.astype(float).sort_index().asfreq("D").interpolate(limit_area="inside")


def read_jhu(path: Path) -> pd.Series:
    """India's row of a JHU CSSE series, as published."""
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    # Parsing one row in place of 289, each of a thousand columns, saves most of the loading time.
    (india,) = (row for row in rows if row.startswith(",India,"))
    days = pd.to_datetime(header.split(",")[4:], format="%m/%d/%y")
    return pd.Series([float(count) for count in india.split(",")[4:]], index=days)


def read_datameet(path: Path, fields: Sequence[str]) -> pd.Series:
    """The cleaned sum of `fields` of a DataMeet file, by the day of the report in India."""
    rows = json.loads(path.read_text(encoding="utf-8"))["rows"]
    reports = pd.DataFrame([row["value"] for row in rows])
    # Leaving off the +05:30 keeps a report on its Indian date. Some stamps lack their T.
    stamps = reports["report_time"].str.replace("T", "").str[:15]
    reports.index = pd.to_datetime(stamps, format="%Y-%m-%d%H:%M")
    return clean_cumulative(reports[list(fields)].sum(axis="columns", min_count=1))


def read_cowin(path: Path) -> pd.DataFrame:
    """Cumulative `dose1`, `dose2` and all `doses`, indexed by region and date.

    Totals that fall are kept: CoWIN corrected overcounts, and `clean_cumulative` would keep the
    overcount and drop the correction.
    """
    rows = pd.read_csv(path, usecols=list(_COWIN_COLUMNS)).rename(columns=_COWIN_COLUMNS)
    rows["date"] = pd.to_datetime(rows["date"], format="%d/%m/%Y")
    rows = rows.dropna().drop_duplicates(["region", "date"], keep="last")
    return rows.set_index(["region", "date"]).sort_index()[["dose1", "dose2", "doses"]]


def read_state_cases(path: Path) -> pd.Series:
    """Cumulative confirmed cases, indexed by region and date."""
    rows = pd.read_csv(path, usecols=["Date", "State", "Confirmed"], parse_dates=["Date"])
    return rows.set_index(["State", "Date"])["Confirmed"].rename_axis(["region", "date"])
