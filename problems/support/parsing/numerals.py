"""Numbers as people and spreadsheets write them: `0,3`, `$250,000`, `1.234,5 €`, `100k`."""

import re
from decimal import Decimal

from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify

_CODES = (
    "AED|ARS|AUD|BDT|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|IRR|ISK|JPY|KES|KRW|LKR|MAD|"
    "MXN|MYR|NGN|NOK|NZD|PEN|PHP|PKR|PLN|QAR|RMB|RON|RSD|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
)
_SHORT_NAMES = "zł|zl|[kK]r|Kč|Kc|Ft|Rs|Rp|TL|lei|Fr|лв|руб|грн|[eE]uros?"  # noqa: RUF001
_LETTER = r"[^\W\d_]"
_CURRENCY = re.compile(
    r"(?:US|NZ|HK|MX|NT|R|A|C|S)?[$¢-¥\u20a0-\u20c0฿﷼]|[元円圆원]"  # signs
    rf"|(?<!{_LETTER})(?:{_CODES})\b|(?<!{_LETTER})(?:{_SHORT_NAMES})(?!{_LETTER})\.?|^R[M]?(?=\s)"
)
_POINT_IS_DECIMAL = re.compile(r"[$£¥₹元円]|USD|GBP|CHF|Rs")  # where these are spent
_NO_CENTS = re.compile(r"(?<=\d)[.,][-–]+$")  # as in 1500,-
# Full-width forms, and the Arabic, Persian and Devanagari digits.
_TO_ASCII = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **{zero + digit: ord("0") + digit for zero in (0x660, 0x6F0, 0x966) for digit in range(10)},
    0xFFE5: ord("¥"),
    0x66B: ord("."),
    0x66C: ord(","),
}
_PADDING = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(?!\d))|(?<![\d\s])\s+|\s+(?![\d\s])")
_MULTIPLIED = re.compile(r"(.*\d)(k|m|mn|million|bn|万)", re.IGNORECASE)
_POWERS = {"k": 3, "m": 6, "mn": 6, "million": 6, "bn": 9, "万": 4}
DIGITS = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?%?", re.ASCII)
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}%?")  # a thousand and more, or three decimal places
_WELL_FORMED = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?(?:[eE].*)?%?"
    )
    for mark, other in (".,", ",.")
}


def in_ascii(text: str) -> str:
    """With the digits and the full-width signs of other scripts as their ASCII forms."""
    return text if text.isascii() else text.translate(_TO_ASCII)


def currency_of(text: str) -> str:
    """The sign, code or short name of the currency in an amount; empty if there is none."""
    found = _CURRENCY.search(in_ascii(text))
    return found[0].removesuffix(".") if found else ""


def is_currency(text: str) -> bool:
    return bool(_CURRENCY.fullmatch(in_ascii(text)))


def may_group_by_points(text: str) -> bool:
    """Whether an amount is in a currency whose users write a thousand as 1.000."""
    return bool(currency_of(text)) and not _POINT_IS_DECIMAL.search(currency_of(text))


def undecorated(text: str) -> str:
    """Without a currency, or the spaces that group digits. An accountant's brackets become a minus sign."""
    bare = _NO_CENTS.sub("", _PADDING.sub("", _CURRENCY.sub("", in_ascii(text)))).replace("−", "-")
    return f"-{bare[1:-1]}" if bare.startswith("(") and bare.endswith(")") else bare


def fitting_marks(digits: str) -> list[str]:
    """The decimal marks under which the text is a number, the point first."""
    return (
        [mark for mark, form in _WELL_FORMED.items() if form.fullmatch(digits)]
        if DIGITS.fullmatch(digits)
        else []
    )


def with_point(digits: str, mark: str) -> str:
    return digits.replace("," if mark == "." else ".", "").replace(",", ".")


def both_ways(digits: str) -> tuple[str, str]:
    """`1,234` as `1234` and as `1,2340`, neither of which can be mistaken."""
    return re.sub("[.,]", "", digits), re.sub(r"([.,]\d{3})", r"\g<1>0", digits)


def multiplier(bare: str) -> tuple[str, int]:
    """`1.5M` as `1.5` and the power of ten, 6."""
    match = _MULTIPLIED.fullmatch(bare)
    return (match[1], _POWERS[match[2].lower()]) if match else (bare, 0)


def typed_number(text: str) -> str:
    """A number that may have a decimal comma, as `float` takes it. Other text comes back as it is."""
    text = in_ascii(text)
    marks = fitting_marks(text) if "," in text else []
    if marks and EITHER.fullmatch(text):
        raise InputError(
            f'"{text}" can be read in two ways. Write {text.replace(",", "")} or {with_point(text, ",")}.'
        )
    return with_point(text, marks[0]) if marks else text


def typed_amount(text: str) -> str:
    """A sum of money or a count, as `float` takes it. In these, a comma before three digits groups thousands."""
    digits, power = multiplier(undecorated(text))
    marks = fitting_marks(digits)
    if not marks or digits.endswith("%") or (power and "e" in digits.lower()):
        return text
    plain = with_point(digits, marks[0])
    if EITHER.fullmatch(digits) and "." in digits and not power:
        notify(
            f'"{text}" is read as {float(plain):g}. If the point marks thousands, write {both_ways(digits)[0]}.'
        )
    return f"{Decimal(plain).scaleb(power):f}" if power else plain


def split_amounts(text: str) -> list[str]:
    """Commas separate amounts, unless they group the thousands of one."""
    runs = re.split(
        r",(?!\d{3}(?![\d_]))", text
    )  # a comma that cannot group thousands always separates
    if mixed := re.search(r"(?<![^\s,$€£])(\d{1,3}),(\d{1,2})\s*([kKmM])", text):
        whole, part, unit = mixed.groups()
        raise InputError(
            f'"{mixed[0]}" can be read in two ways. Write {whole}.{part}{unit} for one amount, '
            f"or {whole}{unit},{part}{unit} or '{whole}, {part}{unit}' for two."
        )
    return [amount for run in runs if run.strip() for amount in _amounts_in(run.strip())]


def _amounts_in(run: str) -> list[str]:
    """Every comma of `run` stands before three digits."""
    first, *groups = run.split(",")
    is_grouped = fitting_marks(multiplier(undecorated(run))[0])[:1] == ["."]
    zero_led = "".join("0" if group.startswith("0") else "x" for group in groups)
    if "0x" in zero_led or ("0" in zero_led and not is_grouped):
        raise InputError(
            f'"{run}" can be read in several ways. Commas separate amounts, so write each without commas inside, '
            "as in 50k,100k."
        )
    if "0" in zero_led or (is_grouped and groups and _CURRENCY.search(run)):
        return [run]
    is_rising_list = (
        len(groups) > 1 and groups == sorted(groups) and undecorated(first).zfill(3) < groups[0]
    )
    if is_grouped and groups and not is_rising_list and not multiplier(undecorated(run))[1]:
        notify(
            f'"{run}" is read as {len(groups) + 1} amounts. For one, write {run.replace(",", "")}.'
        )
    return [first, *groups]
