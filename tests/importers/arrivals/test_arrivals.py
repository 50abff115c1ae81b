"""A user's table of arrivals."""

import openpyxl
import pytest

from fiveshades.basics import InputError
from fiveshades.importers.arrivals import read_arrivals

COUNTS = {"A": 6, "Télé 2": 6}
EXPECTED = [[0.25, 1.5], [7, 2], [12_000, 4_000_000]]


def read(tmp_path, content, notes=None, ue_column=None):
    path = tmp_path / "a.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return [
        part.tolist()
        for part in read_arrivals(path, COUNTS, ([] if notes is None else notes).append, ue_column)
    ]


@pytest.mark.parametrize(
    "content",
    [
        "time_s,ue,bytes\n1.5,2,500000\n0.25,7,1500\n",
        "Our trace\n\nBytes;UE;Time (s);note\n1500;7;0,25;x\n;;;\n500000;2;1,500;\n",
        "time_ms\tue_id\tsize_kB\r\n250\t7\t1.5\r\n1500\tUE 2\t500\r\n".encode("utf-16"),
        "arrival_time_us ue Mbit\n250000 7.0 0.012\n1.5e6 2 4\n",
        "t [s],operator,ue,File size (MB)\n0.25,tele2,1,0.0015\n1.5,A,2,0.500\n",
        'time_s,ue,bits\n0.25,7,"12,000"\n1.500,2,"4,000,000"\n',
        "time_s;ue;bits\n0,25;7;12.000\n1,5;2;4.000.000\n",
        "time_s;ue;bytes\n0,25;7;1 500\n1,5;2;500\u00a0000\n",
        "time_s,ue,size_KiB\n0.25,7,1.46484375\n1.5,2,488.28125\n",
    ],
)
def test_the_same_files_however_they_are_written(tmp_path, content):
    assert read(tmp_path, content) == [pytest.approx(part) for part in EXPECTED]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time_ms", "ue", "bytes"], [250.125, 7, 1500]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    time_s, ue, bits = read_arrivals(tmp_path / "a.xlsx", COUNTS, print)
    assert (time_s[0], ue[0], bits[0]) == (pytest.approx(0.250125), 7, 12_000)
    book.copy_worksheet(book.active)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="Save the right one"):
        read_arrivals(tmp_path / "a.xlsx", COUNTS, print)


def test_what_is_assumed_or_left_out_is_told(tmp_path):
    notes = []
    assert read(tmp_path, "Time,UE,Length\n0.25,7,1500\n1,1,0\n1.5,2,5e5\n", notes) == EXPECTED
    assert [note.split()[-1] for note in notes] == ["seconds.", "bytes.", "0."]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("0.1,2,500\n", "Name the columns time_s, ue and bytes"),
        ("time_s,ue,size_mb\n0.1,2,5\n", "size_MB"),  # megabits or megabytes
        ("time(s)\trnti\tpacketSize\n1\t2\t3\n", r"no column for the UE\. .*traffic.ue_column"),
        ("when,ue,bytes\n1,2,3\n", r"no column for the time\. .*time_ms\.$"),
        ("time_s,ue,bytes,dir\n1,2,3,out\n", "line 2: dir is out, which could be the uplink"),
        ("time_s,ue,bytes,link\n1,2,3,DL\n1,2,3,\n", "line 3: link is empty"),
        ("time_s,ue,bytes,link\n1,2,3,UL\n", "every row .* is uplink"),
        ("time_s,ue,bytes\n", "no row"),
        ("time,ue,size,snr\nms,,kB,dB\n1,2,3,4\n", "line 2: time is ms"),
        ("time_s,time_ms,ue,bytes\n1,1000,2,5\n", "time_s and time_ms"),
        ('time_s,ue,bytes\n0.1,2,"500,000"\n', "line 2: bytes is 500,000. That could be"),
        ("time_s;ue;bytes\n1;2;500.000\n", "fraction or thousands"),
        ("time_s,ue,bytes\n0.1,2,500,000\n", "more cells"),
        ("time_s,ue,bytes\n0.1,2,5\n0.2,12,5\n", "line 3: ue is 12. .* from 0 to 11"),
        ("time_s,operator,ue,bytes\n0.1,A,6,5\n", "A's UEs are numbered from 0 to 5"),
        ("time_s,operator,ue,bytes\n0.1,B,1,5\n", "among A, Télé 2"),
        ("time_s,ue,bytes\n1766599686.2,2,5\n", "time since the start"),
        ("time_s,ue,bytes\n-1,2,5\n", "time since the start"),
        ("time_s,ue,bytes\n1,2,nan\n", "bytes is nan"),
        ("time_s,ue,bytes\n1,2\n", "bytes is empty"),
    ],
)
def test_a_refusal_names_the_place_and_the_mend(tmp_path, content, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("name", "down", "up"),
    [
        ("direction", "DL", "UL"),
        ("Dir.", "down", "Up"),
        ("type", "Downlink", "uplink"),
        ("is_uplink", "0", "1"),
        ("DL", "true", "false"),
    ],
)
def test_uplink_rows_are_left_out(tmp_path, name, down, up):
    notes = []
    rows = f"time_s,ue,bytes,{name}\n0.25,7,1500,{down}\n0.5,server,9,{up}\n1.5,2,5e5,{down}\n"
    assert read(tmp_path, rows, notes) == EXPECTED
    assert notes == [f"Left out 1 uplink row(s) of a.csv, by {name}."]


@pytest.mark.parametrize(
    ("down", "up", "direction", "other"), [("DL,x", "UL,x", 4, 5), ("x,DL", "x,UL", 5, 4)]
)
def test_each_of_two_columns_of_one_name_is_checked(tmp_path, down, up, direction, other):
    notes = []
    rows = f"time_s,ue,bytes,link,link\n0.25,7,1500,{down}\n0.5,1,9,{up}\n1.5,2,5e5,{down}\n"
    assert read(tmp_path, rows, notes) == EXPECTED
    assert [note.partition(":")[0] for note in notes] == [
        f"Left out 1 uplink row(s) of a.csv, by link (column {direction}).",
        f"Did not read link (column {other}) in a.csv",
    ]


def test_unread_columns_are_listed(tmp_path):
    notes = []
    rows = "time_s,ue,dl_bytes,ul_bytes,state,empty\n0.25,7,1500,3,up,\n1.5,2,5e5,4,down,\n"
    assert read(tmp_path, rows, notes) == EXPECTED
    assert [note.partition(":")[0] for note in notes] == ["Did not read ul_bytes, state in a.csv"]


@pytest.mark.parametrize(
    ("header", "labels", "ue_column", "ues"),
    [
        ("RNTI", ["100", "61", "100"], "rnti", [1, 0, 1]),
        ("Destination", ["192.0.2.10", "192.0.2.9", "192.0.2.11"], "Destination", [1, 0, 2]),
        ("cell,rnti", ["2,1", "1,1", "1,2"], "cell+rnti", [2, 0, 1]),
        ("operator,imsi", ["A,70", "tele2,70", "A,8"], "IMSI", [1, 6, 0]),
        ("operator,imsi", ["A,70", "tele2,70", "A,8"], "operator+imsi", [1, 6, 0]),
    ],
)
def test_a_named_columns_labels_are_numbered(tmp_path, header, labels, ue_column, ues):
    rows = "".join(f"{time_s},{label},10\n" for time_s, label in enumerate(labels))
    assert read(tmp_path, f"time_s,{header},bytes\n{rows}", ue_column=ue_column)[1] == ues


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("time_s,rnti,bytes\n1,2,3\n", "no column for the UE. .*ue_column is to: name one"),
        ("time_s,to,bytes\n1,,3\n", "line 2: to is empty"),
        ("time_s,from,to,bytes\n1,a,b,3\n2,b,a,3\n", "both directions: a stands under from"),
        ("time_s,src,src,to,bytes\n1,a,9,b,3\n2,b,9,a,3\n", r"a stands under src \(column 2\)"),
        ("time_s,to,bytes\n" + "".join(f"1,{n},3\n" for n in range(13)), "13 values .* 12 UEs"),
    ],
    ids=["missing", "empty", "both directions", "two of one name", "too many"],
)
def test_labels_that_cannot_be_numbered_are_refused(tmp_path, content, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, content, ue_column="to")


def test_too_long_a_table_gets_advice_about_arrivals(tmp_path):
    with pytest.raises(InputError, match=r"over 5,000,000 rows.* Keep only the time .*row\.$"):
        read(tmp_path, "time_s,ue,bytes" + "\n" * 5_000_001)
