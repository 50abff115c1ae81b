"""Bytes become the text that was typed, however short the file and however few its accents."""

import pytest

from fiveshades.basics import InputError
from fiveshades.storage import decode_text, is_utf8

NAMES = ["Télé", "Müller", "Straße", "Ørsted", "ÉÉ", "€5", "48°52'N", "A\xa0B", "«Free»", "Œuvre"]
LAYOUTS = ["x,y,operator\n1,2,{0}\n", "a{0}", "operator,x,y\n" + "{0},1,2\n" * 30]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_short_files_with_few_accents_keep_their_names(encoding):
    texts = [layout.format(name) for layout in LAYOUTS for name in NAMES]
    assert [decode_text(text.encode(encoding)) for text in texts] == texts


@pytest.mark.parametrize(
    ("data", "text", "remark"),
    [
        ("Télé".encode("cp1252"), "Télé", "Assumed that a.csv is Windows-1252"),
        ("Télé,".encode() + b"\xff", "Télé,\ufffd", "a.csv is UTF-8 but for some stray bytes"),
        ("Télé".encode("utf-16") + b"x", "Télé\ufffd", "a.csv is UTF-16 but for some stray bytes"),
    ],
)
def test_what_is_assumed_is_noted(data, text, remark):
    notes = []
    assert decode_text(data, name="a.csv", note=notes.append) == text
    assert len(notes) == 1
    assert notes[0].startswith(remark)
    assert not is_utf8(data)


def test_a_named_encoding_is_used_or_refused():
    assert decode_text("Łódź".encode("cp1250"), "cp1250") == "Łódź"
    with pytest.raises(InputError, match="is not utf-8 text"):
        decode_text("Łódź".encode("cp1250"), "utf-8")
    with pytest.raises(InputError, match="Unknown --encoding"):
        decode_text(b"x", "klingon")
