"""From the bytes of a text file, in whatever encoding, to UTF-8."""

import codecs
import re
import unicodedata

from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.io.cells.grid import Guess

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950"]
_NEIGHBOURS = {"cp1252": "cp1250", "cp1253": "cp1251", "cp949": "gbk", "cp950": "gbk"}
_ESCAPED = re.compile("[\udc80-\udcff]")
# Western text has its accents one or two at a time, and no signs such as ³ inside a word.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|[^\0-\x7f\xa0]{5}|[\ufffd\u0192\u02c6\u02dc¤¦¨¬¯\xb8]|[a-z][³¹¼¾£¥][a-z]"
    r"|[^\d\s][†‡]\w|[^\d\s\0-\x7f][†‡]"  # a dagger after an amount marks a footnote
)


def to_utf8(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The tidied text of a file as UTF-8."""
    if encoding is not None or not content.isascii() or b"\0" in content:
        encoding = encoding or _marked(content)
        text = _decode(content, encoding) if encoding else _guess(content, notes)
        content = tidy(text).encode(errors="replace")
    head = content[:4096]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError("it is not a table. Pass a CSV, TSV, xlsx, Parquet, rds or rda file.")
    return content.removesuffix(b"\x1a")


def tidy(text: str) -> str:
    """Text without differences that nobody can see: marks, padding NULs, odd spaces and accents."""
    text = text.replace("\ufeff", "").replace("\0", "").replace("\xa0", " ")
    return unicodedata.normalize("NFC", text)


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits and separators in UTF-16 leave every other byte zero.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > max(10 * min(even, odd), len(content[:2000]) / 4):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except (LookupError, TypeError):
        raise InputError(f'{encoding!r} is not an encoding. Try encoding="cp1252".') from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line} is not {encoding} text. Save the file as CSV UTF-8, or name its "
            'encoding, as in encoding="cp1252".'
        ) from None


def _guess(content: bytes, notes: list[str]) -> str:
    text = content.decode(errors="surrogateescape")
    first = _ESCAPED.search(text)
    if first is None:
        return text
    line = text.count("\n", 0, first.start()) + 1
    stray = len(text) - len(text.encode(errors="ignore").decode())
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 3 * stray:
        notes.append(f"The file is UTF-8 but for bytes such as one in line {line}, read as cp1252.")
        return _ESCAPED.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    text, page = content.decode("cp1252", errors="replace"), "cp1252"
    if _NOT_WESTERN.search(text):
        page = _likeliest(content)
        text = content.decode(page, errors="replace")
    example = re.findall(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[max(0, first.start() - 20) :][:80])
    guess = (
        f"The file does not say its encoding, and was read as {page}. If "
        f"{quoted(''.join(example[:1]))} in line {line} is garbled, save it as CSV UTF-8, or name "
        f'the code page, as in encoding="{_NEIGHBOURS.get(page, "cp1252")}".'
    )
    notes.append(Guess(guess))
    return text


def _likeliest(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # The digits and separators of a table say nothing of its language.
    words = re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*", content[: 2**22])
    best = from_bytes(b" ".join(words[:2000]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
