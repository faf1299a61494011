"""A `WaterNetworkModel` as an .inp file, with a notice of all that WNTR can model and that format cannot hold."""

import copy
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from problems.support.files.text import read_text
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import some
from problems.water.inp.lines import Inp
from problems.water.inp.reader import parse_inp

_OWN_PRESSURES = ("minimum_pressure", "required_pressure", "pressure_exponent")


def is_wntr_model(source: object) -> bool:
    return _is(source, "WaterNetworkModel")


def inp_of_wntr_model(model: Any) -> Inp:
    """The model is left unchanged."""
    from wntr.network import write_inpfile

    name, written = Path(model.name or "WaterNetworkModel").name, copy.deepcopy(model)
    controls = [
        (label, control) for label, control in written.controls() if not _can_be_written(control)
    ]
    for label, _ in controls:
        written.remove_control(label)
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        path = Path(folder, "model.inp")
        try:
            write_inpfile(written, str(path))
        except (ValueError, RuntimeError, TypeError, AttributeError, LookupError) as error:
            raise InputError(
                f"{name}: WNTR cannot write this model for EPANET ({error})."
            ) from None
        notify(
            *_losses(model, [label for label, control in controls if not _switches_a_leak(control)])
        )
        return parse_inp(name, read_text(path, plain_blanks=False))


def _is(thing: object, *kinds: str) -> bool:
    """By name, since importing WNTR takes seconds."""
    return any(kind.__name__ in kinds for kind in type(thing).__mro__)


def _losses(model: Any, controls: list[str]) -> Iterator[str]:
    hydraulic = model.options.hydraulic
    if leaks := [name for name, node in model.nodes() if getattr(node, "_leak", False)]:
        yield (
            f"Left out the leak at {some(leaks)}: EPANET cannot simulate the leaks of WNTR's add_leak. "
            "At a junction, an emitter_coefficient stands for a leak that is always open."
        )
    if controls:
        yield f"Left out the control {some(controls)}: EPANET cannot simulate its condition or its action."
    if changed := [
        name for name, rule in model.controls() if name not in controls and _is_bent(rule.condition)
    ]:
        yield (
            f"The control {some(changed)} may act at other times than in WNTR's simulator. In EPANET a clock time "
            "comes every day, any other time comes once, and OR binds more tightly than AND."
        )
    own = [
        name
        for name, junction in model.junctions()
        if any(
            getattr(junction, key) not in (None, getattr(hydraulic, key)) for key in _OWN_PRESSURES
        )
    ]
    if own and hydraulic.demand_model in ("PDA", "PDD"):
        yield f"Used the model's pressure limits at {some(own)}: EPANET cannot simulate a junction's own."
    if once := [name for name, pattern in model.patterns() if not pattern.wrap]:
        yield f"Pattern {some(once)} repeats after its end: EPANET cannot simulate wrap=False. Pad it with zeros."
    if model.options.time.pattern_interpolation:
        yield "Patterns change in steps: EPANET cannot simulate pattern_interpolation."


def _switches_a_leak(control: Any) -> bool:
    return all(action.target()[1] == "leak_status" for action in control.actions())


def _can_be_written(control: Any) -> bool:
    """WNTR's writer would skip any other, fail on it, or write one that means something else."""
    is_simple = _is(control, "Control")
    settable = ("status", "setting", "base_speed") if is_simple else ("status", "setting")
    targets = [action.target() for action in control.actions()]
    if not all(_is(thing, "Link") and attribute in settable for thing, attribute in targets):
        return False
    return _suits_a_control(control.condition) if is_simple else _suits_a_rule(control.condition)


def _suits_a_control(condition: Any) -> bool:
    if _is(condition, "SimTimeCondition", "TimeOfDayCondition"):
        return condition._relation.name in ("eq", "ge", "gt")
    if not _is(condition, "ValueCondition"):
        return False
    node, attribute = condition._source_obj, condition._source_attr
    watched = (
        ("level", "pressure")
        if _is(node, "Tank")
        else ("pressure",)
        if _is(node, "Junction")
        else ()
    )
    return attribute in watched and condition._relation.name in ("lt", "le", "gt", "ge")


def _suits_a_rule(condition: Any) -> bool:
    if parts := _parts(condition):
        return all(map(_suits_a_rule, parts))
    return _is(condition, "ValueCondition", "SimTimeCondition", "TimeOfDayCondition")


def _is_bent(condition: Any) -> bool:
    """Whether a condition is written with a part of its meaning lost."""
    if parts := _parts(condition):
        needs_brackets = _is(condition, "OrCondition") and any(
            _is(part, "AndCondition") for part in parts
        )
        return needs_brackets or any(map(_is_bent, parts))
    if _is(condition, "SimTimeCondition"):
        return bool(condition._repeat or condition._first_time)
    return _is(condition, "TimeOfDayCondition") and bool(
        condition._first_day or not condition._repeat
    )


def _parts(condition: Any) -> list[Any]:
    return (
        [condition._condition_1, condition._condition_2]
        if _is(condition, "AndCondition", "OrCondition")
        else []
    )
