"""Any bytes give an `InputError`, or a table in which every row is accounted for.

RIDESIM_FUZZ_EXAMPLES sets how many are tried; with it, each run tries others.
"""

import csv
import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from ridesim import InputError, read_trips
from ridesim.files.cells import AmbiguousError, durations, numbers
from ridesim.files.dates import Spelling, stamps

AT_LENGTH = int(os.environ.get("RIDESIM_FUZZ_EXAMPLES", 0))
fuzzed = settings(max_examples=AT_LENGTH or 150, derandomize=not AT_LENGTH)

PIECES = [
    *("2024-01-15", "01/02/2024", "15.1.24", "1970-01-01", "3019-01-01", "0001-01-01", "Jan", "T"),
    *(
        "08:30",
        "24:00",
        "99:59",
        "8h05",
        ":07",
        " PM",
        "Z",
        " UTC",
        " CST",
        "+01:00",
        "-99",
        "0 days ",
    ),
    *("0", "1", "60", "1705325400", "45306.35", "1e308", "9" * 25, "nan", "inf", "1,234", "٣", "²"),
    *(" ", "-", ".", ",", ";", "$", "(", ")", '"', "'", "#", "\t", "\n", "\r", "\x00", "é", "a"),
]
NAMES = [
    *("pickup_time", "dropoff_time", "date", "end_date", "seconds", "duration", "minutes", "fare"),
    *("trip_distance", "km", "VendorID", "payment_type", "mta_tax", "start", "hour", "note", ""),
]
cells = st.lists(st.sampled_from(PIECES), max_size=4).map("".join) | st.text(max_size=6)
times = st.sampled_from(["08:30", "2024-01-15 08:30", "2024-03-10 02:30", "90", "1705325400"])


def read(data):
    Path("t.csv").write_bytes(data)
    try:
        record = read_trips("t.csv")
    except InputError as error:
        message = str(error)
    else:
        assert record.rows == len(record.table) + sum(record.dropped.values())
        assert record.table["time"].is_monotonic_increasing
        assert not (record.table[["seconds", "fare", "km"]] < 0).any(axis=None)
        return record
    assert "t.csv" in message
    return None


@st.composite
def tables(draw):
    header = ["time", "origin", "destination", *draw(st.lists(st.sampled_from(NAMES), max_size=4))]
    row = st.tuples(times | cells, st.just("a") | cells, *[times | cells] * (len(header) - 2))
    return header, draw(st.lists(row, max_size=6))


@fuzzed
@given(
    st.sampled_from([b"", b"time,from,to\n", b"\xff\xfe", b"PAR1", b"PK\x03\x04", b"\x1f\x8b"]),
    st.binary(),
)
def test_any_bytes(head, rest):
    read(head + rest)


@fuzzed
@given(tables(), st.sampled_from(",;\t"), st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_any_cells_unquoted(table, separator, encoding):
    lines = [separator.join(row) for row in (table[0], *table[1])]
    text = "\n".join(lines)
    record = read(text.encode(encoding, "replace"))
    # Whatever the quotes do, no line that is a whole trip by itself goes uncounted.
    whole = [row for row in table[1] if row[0].endswith(":30") and row[1] == "a"]
    assert record is None or record.rows >= len(whole) or text.count('"') > 1


@fuzzed
@given(tables())
def test_any_cells_well_quoted(table):
    header, rows = table
    file = io.StringIO()
    csv.writer(file, quoting=csv.QUOTE_ALL).writerows([header, *rows])
    if record := read(file.getvalue().encode("utf-8", "replace")):
        blank = sum(not "".join(row).strip() for row in rows)
        assert len(rows) - blank <= record.rows <= len(rows)


@fuzzed
@given(
    st.lists(cells, min_size=1),
    st.sampled_from([".", ",", None]),
    st.sampled_from(["dmy", "mdy", None]),
)
def test_any_cell_is_read_or_marked(texts, decimal, order):
    column = pa.array([text.encode("utf-8", "replace").decode() for text in texts])
    try:
        day_s, clock_s, _, no_time = stamps(column, Spelling(order, decimal))
        read = [
            numbers(column, decimal),
            durations(column, decimal),
            (np.fmax(day_s, clock_s), no_time),
        ]
    except AmbiguousError:
        return
    has_digit = np.array([any(c in "0123456789" for c in text) for text in texts])
    for values, unreadable in read:
        assert not np.isinf(values).any()
        assert (np.isnan(values) == unreadable)[has_digit].all()


@fuzzed
@given(
    st.datetimes(pd.Timestamp("2000-01-01"), pd.Timestamp("2060-01-01")),
    st.sampled_from(
        ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %I:%M:%S %p", "%d.%m.%y %H:%M:%S", "%d %b %Y, %H:%M:%S"]
    ),
    st.decimals(-(10**7), 10**7, places=2),
)
def test_what_is_written_is_read_back(time, form, amount):
    day_s, clock_s, *_ = stamps(pa.array([time.strftime(form)]), Spelling("dmy"))
    assert day_s + clock_s == pd.Timestamp(time).floor("s").timestamp()
    european = f"{amount:,} €".translate(str.maketrans(".,", ",."))
    assert (
        numbers(pa.array([european]), ",")[0]
        == numbers(pa.array([f"${amount:,}"]), ".")[0]
        == float(amount)
    )
