import codecs
from pathlib import Path

import pytest

import rdnoise as rd
from rdnoise.runtime.text_files import decode, read_bytes

TIPS = "".join(f"{0.12 * step:.2f} {50 + step % 7 / 3:.5f} {50 - step % 5 / 7:.5f}\n" for step in range(200))
WESTERN = {
    "plain table": "sigma,omega\n0.1,1.75\n",
    "tips": TIPS,
    "units": "noise (mV²);period (µs);±;T (°C)\n0,1;1\xa0234,5;0,2;37\n",
    "study": '# étude\nmodel\xa0=\xa0"modèle.py"\n',
    "accent last": 'model = "barkley"\n# café',
}
GREEK = {"table": "# étude\nσ;Ω (rad/s);σ_ω\n0,1;−1,75;0,01\nmesuré\n", "study": '# σ\nmodel="modèle.py"\n# café'}
UNICODE_FORMS = {
    "utf-8": ("utf-8", b""),
    "utf-8 with BOM": ("utf-8", codecs.BOM_UTF8),
    "utf-16-le": ("utf-16-le", b""),
    "utf-16-be": ("utf-16-be", b""),
    "utf-16-le with BOM": ("utf-16-le", codecs.BOM_UTF16_LE),
    "utf-16-be with BOM": ("utf-16-be", codecs.BOM_UTF16_BE),
    "utf-32-le with BOM": ("utf-32-le", codecs.BOM_UTF32_LE),
    "utf-32-be with BOM": ("utf-32-be", codecs.BOM_UTF32_BE),
}


@pytest.mark.parametrize("form", UNICODE_FORMS)
def test_each_form_of_unicode_gives_back_its_text(form):
    encoding, bom = UNICODE_FORMS[form]
    texts = [*WESTERN.values(), *GREEK.values()]
    assert [decode(bom + text.encode(encoding)) for text in texts] == texts


@pytest.mark.parametrize("name", WESTERN)
def test_the_windows_code_page_gives_back_its_text(name):
    assert decode(WESTERN[name].encode("cp1252")) == WESTERN[name]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_single_sign_at_the_end_of_a_large_file_is_read(encoding):
    text = 100 * TIPS + "# 37 °C\n"
    assert decode(text.encode(encoding))[-8:] == "# 37 °C\n"


def test_a_title_in_another_code_page_does_not_spoil_the_numbers():
    assert decode(("# 螺旋波、結果\n" + TIPS).encode("cp932")).endswith("\n" + TIPS)


def test_all_line_ends_become_newlines():
    assert decode(b"a\r\nb\rc\nd") == "a\nb\nc\nd"


def test_an_empty_file_is_empty_text():
    assert decode(b"") == ""


@pytest.mark.parametrize("title", ["BMP4 dish", "MZ 12", "ID3", "\x1b[1mrun\x1b[0m"])
def test_text_that_begins_like_a_binary_format_is_text(title):
    assert decode(f"{title}\n{TIPS}".encode()) == f"{title}\n{TIPS}"


def test_a_file_may_be_as_large_as_its_limit_and_no_larger():
    path = Path("file")
    path.write_bytes(bytes(10**6))
    assert len(read_bytes(path, "table", 1, "Cut it.")) == 10**6
    path.write_bytes(bytes(10**6 + 1))
    with pytest.raises(rd.InputError, match="over 1 MB, the limit for a table"):
        read_bytes(path, "table", 1, "Cut it.")


def test_a_missing_file_is_named():
    with pytest.raises(rd.InputError, match="cannot read the table nowhere"):
        read_bytes(Path("nowhere"), "table", 1, "Cut it.")
