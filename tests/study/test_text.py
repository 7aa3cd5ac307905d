import warnings

import pytest

from gadgetboot import GadgetbootWarning, InputError
from gadgetboot.core.text import read_text


def read(tmp_path, content, name="study.toml"):
    (tmp_path / name).write_bytes(content)
    return read_text(tmp_path / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_in_any_form_gives_the_warehouses_spelling(tmp_path, encoding):
    assert read(tmp_path, "name\xa0= 'Bo\u0308 '\r\n".encode(encoding)) == "name = 'Bö '\n"


def test_a_code_page_is_not_guessed_in_silence(tmp_path):
    with pytest.warns(GadgetbootWarning, match="line 2 is not UTF-8"):
        assert (
            read(tmp_path, "a = 'þ'\n".encode() + "b = 'ð'".encode("cp1252")) == "a = 'þ'\nb = 'ð'"
        )


@pytest.mark.parametrize(("name", "comment"), [("study.toml", "#"), ("main", ";")])
def test_a_comment_may_be_in_any_code_page(tmp_path, name, comment):
    with warnings.catch_warnings(action="error"):
        assert read(tmp_path, f"a = 1 {comment} треска".encode("cp1251"), name).startswith("a = 1")


def test_cut_off_utf16(tmp_path):
    with pytest.raises(InputError, match="not whole text"):
        read(tmp_path, "a = 1".encode("utf-16")[:-1])
