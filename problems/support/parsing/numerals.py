"""Parses numbers as people and spreadsheets write them: `0,3`, `$250,000`, `1.234,5 €`, `100k`.

The main difficulty is that a point or a comma can be either the *decimal mark* or a separator of
thousands. Where both readings are possible, the text is refused or gets a notice.
"""

import re
from decimal import Decimal

from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify

_CODES = (
    "AED|ARS|AUD|BDT|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|IRR|ISK|"
    "JPY|KES|KRW|LKR|MAD|MXN|MYR|NGN|NOK|NZD|PEN|PHP|PKR|PLN|QAR|RMB|RON|RSD|RUB|SAR|SEK|SGD|THB|"
    "TRY|TWD|UAH|USD|VND|ZAR"
)
_SHORT_NAMES = "zł|zl|[kK]r|Kč|Kc|Ft|Rs|Rp|TL|lei|Fr|лв|руб|грн|[eE]uros?"  # noqa: RUF001
_LETTER = r"[^\W\d_]"
# A currency is a sign, a code, a short name, or a leading R or RM for the rand or the ringgit.
_CURRENCY = re.compile(
    r"(?:US|NZ|HK|MX|NT|R|A|C|S)?[$¢-¥\u20a0-\u20c0฿﷼]|[元円圆원]"
    rf"|(?<!{_LETTER})(?:{_CODES})\b|(?<!{_LETTER})(?:{_SHORT_NAMES})(?!{_LETTER})\.?|^R[M]?(?=\s)"
)
# Where these currencies are used, the decimal mark is a point.
_POINT_IS_DECIMAL = re.compile(r"[$£¥₹元円]|USD|GBP|CHF|Rs")
# This matches the ending of a whole amount such as "1500,-".
_NO_CENTS = re.compile(r"(?<=\d)[.,][-–]+$")
# This translates full-width forms, and the Arabic, Persian and Devanagari digits and marks.
_TO_ASCII = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **{zero + digit: ord("0") + digit for zero in (0x660, 0x6F0, 0x966) for digit in range(10)},
    0xFFE5: ord("¥"),
    0x66B: ord("."),
    0x66C: ord(","),
}
# This matches a space, apostrophe or underscore that groups digits, and space around a number.
_PADDING = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(?!\d))|(?<![\d\s])\s+|\s+(?![\d\s])")
_MULTIPLIED = re.compile(r"(.*\d)(k|m|mn|million|bn|万)", re.IGNORECASE)
_POWERS = {"k": 3, "m": 6, "mn": 6, "million": 6, "bn": 9, "万": 4}
# This matches a number with any arrangement of points and commas.
DIGITS = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?%?", re.ASCII)
# This matches a number such as "1,234", which may have thousands or three decimal places.
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}%?")


def _number_pattern(mark: str, separator: str) -> re.Pattern[str]:
    """Return the pattern of a number with this decimal mark and this separator of thousands."""
    # Groups of two digits are allowed before the last group, as in India.
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator}]\d{{2,3}})*[{separator}]\d{{3}}"
    return re.compile(rf"[-+]?(?:\d*|{grouped})(?:[{mark}]\d*)?(?:[eE].*)?%?")


_WELL_FORMED = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def in_ascii(text: str) -> str:
    """Replace the digits and the full-width signs of other scripts by their ASCII forms."""
    return text if text.isascii() else text.translate(_TO_ASCII)


def currency_of(text: str) -> str:
    """Return the sign, code or short name of the currency in an amount, or "" if it has none."""
    found = _CURRENCY.search(in_ascii(text))
    return found[0].removesuffix(".") if found else ""


def is_currency(text: str) -> bool:
    """Return whether a text is a currency and nothing else."""
    return bool(_CURRENCY.fullmatch(in_ascii(text)))


def may_group_by_points(text: str) -> bool:
    """Return whether an amount is in a currency whose users may write a thousand as 1.000."""
    currency = currency_of(text)
    return bool(currency) and not _POINT_IS_DECIMAL.search(currency)


def undecorated(text: str) -> str:
    """Remove the currency from an amount, and any spaces that group its digits.

    An accountant's brackets become a minus sign.
    """
    bare = _CURRENCY.sub("", in_ascii(text))
    bare = _PADDING.sub("", bare)
    bare = _NO_CENTS.sub("", bare).replace("−", "-")
    if bare.startswith("(") and bare.endswith(")"):
        return f"-{bare[1:-1]}"
    return bare


def fitting_marks(digits: str) -> list[str]:
    """Return the decimal marks with which a text is a valid number. The point comes first."""
    if not DIGITS.fullmatch(digits):
        return []
    return [mark for mark, pattern in _WELL_FORMED.items() if pattern.fullmatch(digits)]


def with_point(digits: str, mark: str) -> str:
    """Rewrite a number that has this decimal mark with a point, and without separators."""
    if mark == ".":
        return digits.replace(",", "")
    return digits.replace(".", "").replace(",", ".")


def both_ways(digits: str) -> tuple[str, str]:
    """Write both readings of a number unambiguously, such as `1234` and `1,2340` for `1,234`."""
    return re.sub("[.,]", "", digits), re.sub(r"([.,]\d{3})", r"\g<1>0", digits)


def multiplier(bare: str) -> tuple[str, int]:
    """Split a number into its digits and a power of ten, such as `1.5` and 6 for `1.5M`."""
    if match := _MULTIPLIED.fullmatch(bare):
        return match[1], _POWERS[match[2].lower()]
    return bare, 0


def typed_number(text: str) -> str:
    """Rewrite a number that may have a decimal comma for `float`. Other text is left as it is."""
    text = in_ascii(text)
    if "," not in text:
        return text
    marks = fitting_marks(text)
    if not marks:
        return text
    if EITHER.fullmatch(text):
        raise InputError(
            f'"{text}" can be read in two ways. '
            f"Write {with_point(text, '.')} or {with_point(text, ',')}."
        )
    return with_point(text, marks[0])


def typed_amount(text: str) -> str:
    """Rewrite a sum of money or a count for `float`. Other text is left as it is.

    In an amount, a comma before three digits separates thousands.
    """
    digits, power = multiplier(undecorated(text))
    marks = fitting_marks(digits)
    if not marks or digits.endswith("%") or (power and "e" in digits.lower()):
        return text
    plain = with_point(digits, marks[0])
    if power:
        return f"{Decimal(plain).scaleb(power):f}"
    if EITHER.fullmatch(digits) and "." in digits:
        notify(
            f'"{text}" is read as {float(plain):g}. '
            f"If the point marks thousands, write {both_ways(digits)[0]}."
        )
    return plain


def split_amounts(text: str) -> list[str]:
    """Split a text at its commas, except for those that separate the thousands of one amount."""
    if ambiguous := re.search(r"(?<![^\s,$€£])(\d{1,3}),(\d{1,2})\s*([kKmM])", text):
        whole, part, unit = ambiguous.groups()
        raise InputError(
            f'"{ambiguous[0]}" can be read in two ways. '
            f"Write {whole}.{part}{unit} for one amount, "
            f"or {whole}{unit},{part}{unit} or '{whole}, {part}{unit}' for two."
        )
    amounts = []
    # A comma always separates amounts unless exactly three digits follow it.
    for piece in re.split(r",(?!\d{3}(?![\d_]))", text):
        if piece.strip():
            amounts += _amounts_in(piece.strip())
    return amounts


def _amounts_in(text: str) -> list[str]:
    """Return the amounts in a text in which every comma is followed by three digits.

    Such a text may be one amount, as `250,000` is, or several, as `100,200,300` is.
    """
    first, *groups = text.split(",")
    if not groups:
        return [text]
    digits, power = multiplier(undecorated(text))
    is_valid_as_one = "." in fitting_marks(digits)

    # No amount starts with a zero, so a group that does must continue the one before it. If an
    # ordinary group follows it, as in "50,000,100,000", that may or may not start a new amount.
    continues = [group.startswith("0") for group in groups]
    if any(continues):
        after_first_zero = continues[continues.index(True) :]
        if not is_valid_as_one or not all(after_first_zero):
            raise InputError(
                f'"{text}" can be read in several ways. Commas separate amounts, so write each '
                "without commas inside, as in 50k,100k."
            )
        return [text]
    if is_valid_as_one and _CURRENCY.search(text):
        return [text]

    is_rising_list = (
        len(groups) > 1 and groups == sorted(groups) and undecorated(first).zfill(3) < groups[0]
    )
    if is_valid_as_one and not is_rising_list and not power:
        as_one = text.replace(",", "")
        notify(f'"{text}" is read as {len(groups) + 1} amounts. For one, write {as_one}.')
    return [first, *groups]
