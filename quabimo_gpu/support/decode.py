"""From bytes to text."""

import codecs
import re

from quabimo_gpu.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_COMMON_SIGNS = "\u2018\u2019\u201c\u201d\u2013\u2014\u2026\u00a0\u00b0\u00b1\u00d7"
_RARE_LETTERS = "šžŠŽœŒŸ"  # of Windows-1252, where Mac Roman has its common ones


def plausibility(data: bytes, encoding: str) -> int:
    """How much the non-ASCII characters look like parts of names.

    Detection libraries go by the statistics of prose, and fail on one umlaut among Latin names.
    """
    score = 0
    for _, match in zip(range(2000), re.finditer(rb"[\x80-\xff]", data), strict=False):
        at = match.start()
        around = (data[max(at - 1, 0) : at] or b" ") + data[at : at + 3].ljust(3)
        before, sign, after, beyond = list(around.decode(encoding, "replace"))
        if sign.isalpha() and sign not in "ƒªºˆ" and (before.isalpha() or after.isalpha()):
            misplaced = sign.isupper() and (
                before.islower() or (before.isalpha() and after.islower())
            )
            misplaced |= sign.islower() and after.isupper()
            score += -2 if misplaced else 1 if sign in _RARE_LETTERS else 2
        elif sign == "\u2019" and after == "s" and not beyond.isalpha():
            score += 3
        else:
            score += 1 if sign in _COMMON_SIGNS else -1
    return score


def _guess(data: bytes) -> str:
    head = data[:4096]
    for encoding, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high.count(0) > 0.6 * len(high) and head.count(0) < 0.6 * len(head):
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        signs = re.findall(r"[^\0-\x7f]", data[:1_000_000].decode("utf-8", "replace"))
        if 2 * signs.count("\ufffd") < len(signs):
            return "utf-8"  # with a stray byte, which the error will point at
        undefined = re.search(rb"[\x81\x8d\x8f\x90\x9d]", data)
        lead = plausibility(data, "mac-roman") - plausibility(data, "cp1252")
        if b"\n" not in data and b"\r" in data:  # the line ends of old Macs
            lead += 1
        return "mac-roman" if undefined or lead > 0 else "cp1252"
    return "utf-8"


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, with plain line ends; and its encoding if that was a guess other than UTF-8."""
    declared = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = declared or _guess(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or mac-roman") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {encoding} text; save the file as UTF-8") from None
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    # A few may stray into names. Binary data is full of them.
    if len(_CONTROLS.findall(text, 0, 100_000)) > max(2, min(len(text), 100_000) / 25):
        raise InputError("it is not text, nor any other format that can be read here")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text, None if declared or encoding == "utf-8" else encoding
