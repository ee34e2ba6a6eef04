"""The XML parser refuses what could read a file or exhaust memory, and reads any usual encoding."""

import pytest

from engine.files.importers.conversion import convert
from engine.files.importers.elements import parse
from engine.scenario import InputError

_LAUGHS = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(9))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (f'<!DOCTYPE a [<!ENTITY e0 "ha">{_LAUGHS}]><Portfolio>&e9;</Portfolio>', "DOCTYPE"),
        ('<!DOCTYPE a SYSTEM "terms.dtd"><Portfolio/>', "DOCTYPE"),
        ("<a>" * 5000 + "</a>" * 5000, "nested more than"),
        ("<Portfolio>\n<Trade></Portfolio>", "line 2"),
        ("", "not well-formed"),
        ("<html/>", "neither ORE's nor FpML"),
    ],
    ids=["entities", "outside", "deep", "broken", "empty", "other"],
)
def test_a_file_is_refused_by_name(text, problem, encoding):
    with pytest.raises(InputError, match=problem) as error:
        convert({"book.xml": text.encode(encoding)}, {})
    assert error.value.faults[0].file == "book.xml"


def test_an_entity_cannot_read_a_file(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("hidden")
    text = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{secret.as_uri()}">]><Portfolio>&e;</Portfolio>'
    with pytest.raises(InputError, match="DOCTYPE") as error:
        convert({"book.xml": text.encode()}, {})
    assert "hidden" not in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_a_declared_encoding_is_followed(encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><a><b>Société</b></a>'
    assert parse("book.xml", text.encode(encoding)).text("b") == "Société"
