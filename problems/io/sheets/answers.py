"""Yes and no, as people and spreadsheets write them. This module imports no numerical library."""

_YES = {
    *(
        "yes",
        "y",
        "true",
        "t",
        "1",
        "x",
        "✓",
        "✔",
        "☑",
        "☒",
        "✅",
        "√",
        "🗸",
        "🗹",
        "tick",
        "checked",
    ),
    *("ja", "j", "oui", "sí", "si", "sì", "sim", "tak", "ano", "evet", "да", "是", "はい"),
    *("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "prawda", "истина"),
}
_NO = {
    *("no", "n", "false", "f", "0", "", "-", "–", "—", "☐", "✗", "✘", "❌", "unchecked"),
    *("nein", "nee", "nej", "nei", "non", "não", "nie", "ne", "hayır", "нет", "否", "いいえ"),  # noqa: RUF001
    *("falsch", "faux", "falso", "onwaar", "fałsz", "ложь"),
}
CROSSES = ("x", "☒")  # a mark among blanks, but a "no" beside ticks or words


def plain_answer(cell: str) -> str:
    """Without its letter case, an emoji's selector, or the `.0` of a number."""
    return cell.strip().casefold().replace("\ufe0f", "").removesuffix(".0").removesuffix(",0")


def answer_in(cell: str) -> bool | None:
    """None for a cell that is neither yes nor no. An empty one is no."""
    word = plain_answer(cell)
    return True if word in _YES else False if word in _NO else None
