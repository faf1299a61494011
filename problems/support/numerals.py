"""Numbers as people and spreadsheets write them: `0,3`, `$250,000`, `1.234,5 €`, `100k`."""

import re
from decimal import Decimal

from problems.support.errors import InputError
from problems.support.notices import tell

_CURRENCY = re.compile(r"(?:US|R|A|C)?[$€£¥₹]|\b(?:USD|EUR|GBP|CHF)\b")
_PADDING = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(?!\d))|(?<![\d\s])\s+|\s+(?![\d\s])")
_MULTIPLIED = re.compile(r"(.*\d)(k|m|mn|million|bn)", re.IGNORECASE)
_POWERS = {"k": 3, "m": 6, "mn": 6, "million": 6, "bn": 9}
DIGITS = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?%?", re.ASCII)
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}%?")  # a thousand and more, or three decimal places
_WELL_FORMED = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?(?:[eE].*)?%?"
    )
    for mark, other in (".,", ",.")
}


def undecorated(text: str) -> str:
    """Without a currency, or the spaces that group digits. An accountant's brackets become a minus sign."""
    bare = _PADDING.sub("", _CURRENCY.sub("", text)).replace("−", "-")
    return f"-{bare[1:-1]}" if bare.startswith("(") and bare.endswith(")") else bare


def fitting_marks(digits: str) -> list[str]:
    """The decimal marks under which the text is a number, the point first."""
    return [mark for mark, form in _WELL_FORMED.items() if form.fullmatch(digits)] if DIGITS.fullmatch(digits) else []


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
    marks = fitting_marks(text) if "," in text else []
    if marks and EITHER.fullmatch(text):
        raise InputError(f'"{text}" can be read in two ways. Write {text.replace(",", "")} or {with_point(text, ",")}.')
    return with_point(text, marks[0]) if marks else text


def typed_amount(text: str) -> str:
    """A sum of money or a count, as `float` takes it. In these, a comma before three digits groups thousands."""
    digits, power = multiplier(undecorated(text))
    marks = fitting_marks(digits)
    if not marks or digits.endswith("%") or (power and "e" in digits.lower()):
        return text
    plain = with_point(digits, marks[0])
    if EITHER.fullmatch(digits) and "." in digits and not power:
        tell(f'"{text}" is read as {float(plain):g}. If the point marks thousands, write {both_ways(digits)[0]}.')
    return f"{Decimal(plain).scaleb(power):f}" if power else plain


def split_amounts(text: str) -> list[str]:
    """Commas separate amounts, unless they group the thousands of one."""
    runs = re.split(r",(?!\d{3}(?![\d_]))", text)  # a comma that cannot group thousands always separates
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
    is_rising_list = len(groups) > 1 and groups == sorted(groups) and undecorated(first).zfill(3) < groups[0]
    if is_grouped and groups and not is_rising_list and not multiplier(undecorated(run))[1]:
        tell(f'"{run}" is read as {len(groups) + 1} amounts. For one, write {run.replace(",", "")}.')
    return [first, *groups]
