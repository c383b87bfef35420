"""Numbers, ranges and factors, as tables spell them. Each function raises ValueError with the reason."""

import re
import unicodedata
from decimal import Context, Decimal

from bridge.files.fields import parse_number
from bridge.files.mistakes import quoted

_NUMBER = r"[-+]?\d{1,20}(?:[.,]\d{1,20})?"
_RANGE = re.compile(
    rf"\[?\s*({_NUMBER})\s*[^\d\s~.…,-]{{0,4}}\s*(?:to|bis|~|\.{{2,3}}|…|-|, )\s*({_NUMBER})", re.I
)
_NOTHING = ("", "-", "--", "---", "–", "—", "/", "n/a", "n.a.", "na", "none")  # noqa: RUF001


def is_empty(cell: str) -> bool:
    return cell.casefold() in _NOTHING


def with_decimal_point(text: str, point_is_decimal: bool) -> str:
    """And with no thousands separators."""
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    text = re.sub("(?<=[0-9])[ '\N{RIGHT SINGLE QUOTATION MARK}](?=[0-9]{3})", "", text)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text) and not (point_is_decimal and "." in text):
        whole = re.sub("[.,]", "", text)
        raise ValueError(f"{text} may have decimals or mean {whole}; write {text}0 or {whole}")
    for thousands, decimal in (",.", ".,"):
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d+)?", text):
            if decimal in text or text.count(thousands) > 1:
                text = text.replace(thousands, "")
            break
    return text.replace(",", ".") if text.count(",") == 1 and "." not in text else text


def number_in(text: str, point_is_decimal: bool) -> Decimal:
    number = parse_number(with_decimal_point(text, point_is_decimal))
    if number and abs(number) < Decimal("1e-18"):
        raise ValueError(f"{quoted(text)} is too small a number")
    return number


def range_in(text: str, point_is_decimal: bool) -> tuple[Decimal, Decimal] | None:
    """Of a cell such as `-40 to 125`, `0~100%` or `[0,1440]`."""
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    text = re.sub(r"^\[([^,\]]*), ?([^,\]]*)\]", r"\1 to \2", re.sub(r"^(?:- |\(-\))", "-", text))
    if not (match := _RANGE.match(text)):
        return None
    low, high = sorted(number_in(end, point_is_decimal) for end in match.groups())
    return low, high


def factor_in(text: str, point_is_decimal: bool) -> tuple[Decimal, bool]:
    """Also whether it surely multiplies: `1/10` and `0.1` do, but `10` may divide."""
    text = re.sub(r"^[x*\N{MULTIPLICATION SIGN}]\s*", "", text.strip(), flags=re.I)
    if power := re.fullmatch(r"10\s*(?:\^|\*\*)\s*\(?([-+]?\d)\)?", text):
        return Decimal(10) ** int(power[1]), True
    top, divides, bottom = text.replace("÷", "/").partition("/")
    factor = number_in(top.strip() or "1", point_is_decimal)
    divisor = number_in(bottom.strip(), point_is_decimal) if divides else Decimal(1)
    if not (factor and divisor):
        raise ValueError(f"{quoted(text)} is no scale")
    return divide(factor, divisor), bool(divides) or 0 < factor <= 1


def divide(top: Decimal, bottom: Decimal) -> Decimal:
    return Context(prec=15).divide(top, bottom)


def spelt(number: Decimal) -> str:
    return f"{number.normalize():f}"
