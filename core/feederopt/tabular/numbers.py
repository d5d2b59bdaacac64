"""Numbers as they are typed in different countries."""

import math
import re
import unicodedata
from collections.abc import Iterable

_GROUPING = re.compile(r"(?<=\d)[ '’_](?=\d{3}(\D|$))")
_EITHER = re.compile(
    r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
)  # 1,200 is 1200 in one country and 1.2 in another
_FORMS = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}}|(?={point}\d))({point}\d*)?([eE][+-]?\d+)?"
    )
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\."))
}


def _plain(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    text = _GROUPING.sub("", text.removeprefix("'"))
    return f"-{text[1:-1]}" if text[:1] + text[-1:] == "()" else text


def is_ambiguous(text: str) -> bool:
    """Whether its one mark could be decimal or could group thousands."""
    return bool(_EITHER.fullmatch(_plain(text)))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves."""
    marks = set()
    for text in map(_plain, set(texts)):
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def parse_number(text: str, mark: str) -> float:
    """NaN unless it is a number with that decimal mark."""
    text = _plain(text)
    if not _FORMS[mark].fullmatch(text):
        return math.nan
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
