"""Yes and no, as people and spreadsheets write them.

The parsers of options import this module, so it must not import a numerical library.
"""

_YES = {
    *("yes", "y", "true", "t", "1", "x", "tick", "checked"),
    *("✓", "✔", "☑", "☒", "✅", "√", "🗸", "🗹"),
    *("ja", "j", "oui", "sí", "si", "sì", "sim", "tak", "ano", "evet", "да", "是", "はい"),
    *("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "prawda", "истина"),
}
_NO = {
    *("no", "n", "false", "f", "0", "", "-", "–", "—", "☐", "✗", "✘", "❌", "unchecked"),
    *("nein", "nee", "nej", "nei", "non", "não", "nie", "ne", "hayır", "нет", "否", "いいえ"),  # noqa: RUF001
    *("falsch", "faux", "falso", "onwaar", "fałsz", "ложь"),
}
# A cross means yes among blank cells, but it may mean no beside ticks or words.
CROSSES = ("x", "☒")


def plain_answer(cell: str) -> str:
    """Return a cell in lower case, without an emoji's variation selector or a trailing `.0`."""
    return cell.strip().casefold().replace("\ufe0f", "").removesuffix(".0").removesuffix(",0")


def answer_in(cell: str) -> bool | None:
    """Return True for yes, False for no or an empty cell, and None for anything else."""
    word = plain_answer(cell)
    if word in _YES:
        return True
    if word in _NO:
        return False
    return None
