"""Helpers for the small models, whose results are known for one injection at node A."""

import evo
from tests.support import INPUTS, detections

MODELS = INPUTS / "models"


def one_scenario(source, **options):
    source = MODELS / source if isinstance(source, str) else source
    return evo.simulate(
        source, **{"sources": "A", "start_window": "1h", "horizon": "24h", **options}
    )


def minutes(table):
    return {node: time for (_, node), time in detections(table).items()}


def edited(folder, name, *edits, extra=""):
    text = (MODELS / name).read_text("utf-8")
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (folder / name).write_text(text.replace("[END]", f"{extra}\n[END]"), encoding="utf-8")
    return folder / name
