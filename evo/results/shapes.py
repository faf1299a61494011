"""The parts of a result, key by key as `result.json` holds them. They are plain dicts."""

from typing import Literal, NotRequired, TypedDict

Details = TypedDict(
    "Details",
    {
        "origin": str,  # the part of the search that came upon it
        "operator": str,  # the same, more finely
        "at-least": dict[str, float],  # what the bound of a point on an exact front assumes
        "cap": float,  # on each scenario's loss, in the problem that it is best for
        "weights": dict[str, float],  # of the objectives, in the sum that it is best for
        "percentiles": dict[str, float],  # over the random draws
        "draws": int,
        "order": list[str],  # in which `sensitivity` chose
        "row-sums": list[float],
        "keep": list[str],  # of the existing sensors
        "remove": list[str],
        "install": list[str],
    },
    total=False,
)


class LayoutRecord(TypedDict):
    """The fields of a `Layout`."""

    method: str
    sensors: tuple[str, ...] | list[str]
    values: dict[str, float]
    objective: str | None
    bound: float | None
    gap: float | None
    proven: bool
    budget: float | None
    details: Details


SuggestionKind = Literal["gain", "knee", "compromise", "best"]


class Suggestion(TypedDict):
    layout: int  # its place in the result's layouts
    sensors: list[str]
    rule: str  # in words
    kind: NotRequired[SuggestionKind]
    objective: str
    bound: float | None
    gap: float | None
    same: NotRequired[
        str
    ]  # what the layouts that the bound is over share with it: count, cost, budget or limits
    further: NotRequired[
        int | None
    ]  # the layout that is best on the objective whatever it takes, if that is another
    caveats: NotRequired[list[str]]  # sentences, such as that the range cuts the curve off


def kind_of(suggested: Suggestion) -> SuggestionKind:
    """Results that were stored without a `kind` have one of three sentences, which can no longer change."""
    stored_openings: dict[str, SuggestionKind] = {
        "at the knee": "knee",
        "the layout closest": "compromise",
    }
    kinds = (
        kind for opening, kind in stored_openings.items() if suggested["rule"].startswith(opening)
    )
    return suggested.get("kind") or next(kinds, "best")


class ValueRange(TypedDict):
    """An objective at its two extremes."""

    none: float  # with no sensors
    everywhere: float  # with one at every location that may hold one


CertificateRow = TypedDict(
    "CertificateRow",
    {
        "objective": str,
        "count": float,
        "budget": float | None,
        "search": float | None,
        "bound": float | None,
        "gap": float | None,
        "bound-is-optimum": bool,
    },
)


EnvelopeRow = dict[
    str, float
]  # `count`, any `budget`, a level of one objective and the bound on another, by name


class HistoryRow(TypedDict):
    generation: int
    evaluations: int
    seconds: float
    hypervolume: float
    front: int
    diversity: NotRequired[
        float
    ]  # the share of its sensors that one member of the population lacks of another's
    contributions: NotRequired[
        dict[str, int]
    ]  # members of the front, by the part of the search that made them
    work: NotRequired[int]  # so far, in table entries read
    candidates: NotRequired[int]  # distinct layouts that competed in the generation's survival
    survivors: NotRequired[int]  # those of them that form the next population


class Frame(TypedDict):
    generation: int
    values: dict[str, list[float]]  # of points of the front, by objective


Distribution = dict[str, float]  # by the name of a quantile or a mean
Contribution = TypedDict(
    "Contribution",
    {"sensor": str, "detects": float, "first": float, "alone": float, "if-it-fails": float | None},
)


class InstallationStep(TypedDict):
    sensor: str
    value: float


class Tally(TypedDict):
    """Shares of the scenarios."""

    better: float
    same: float
    worse: float


class Optimum(TypedDict):
    same: str  # "count" or "cost"
    layout: LayoutRecord
    shortfall: float | None
    distribution: Distribution
    scenarios: Tally


class Scores(TypedDict):
    """The primary objective on other scenarios: of the given layout, of the optimum, and of their own optimum."""

    scenarios: int
    given: float
    optimised: float | None
    hindsight: NotRequired[float | None]
    proven: NotRequired[bool]


Holdout = TypedDict("Holdout", {"training": Scores, "held-out": Scores, "proven": bool})


class Realisation(TypedDict):
    """The primary objective under one set of demands."""

    given: float
    optimum: float | None  # of that realisation alone
    proven: bool
    regret: float | None  # by how much the given layout is worse, in the objective's own unit


class OutOfSample(TypedDict):
    realisations: list[Realisation]
    spread: Distribution  # of the given layout's values
    regret: Distribution | None


Review = TypedDict(
    "Review",
    {
        "layout": int,
        "objective": str,
        "impact": str,
        "distribution": Distribution,
        "sensors": list[Contribution],
        "installation-order": list[InstallationStep],
        "optimum": Optimum | None,
        "holdout": Holdout | None,
        "denser": Scores | None,
        "fresh": NotRequired[OutOfSample],
    },
)


class Agreement(TypedDict):
    table: float
    epanet: float
    difference: float


Verification = TypedDict(
    "Verification",
    {
        "scenarios": int,
        "of": int,
        "detections": int,
        "same-time": float,
        "drop-difference": NotRequired[float | None],  # m, the largest, for bursts
        "layouts": list[dict[str, Agreement]],
    },
)


class Changes(TypedDict):
    keep: list[str]
    remove: list[str]
    install: list[str]


class CurvePoint(TypedDict):
    move: int
    layout: LayoutRecord


class Redeployment(Changes):
    existing: list[str]
    missing: list[str]
    before: LayoutRecord
    curve: list[CurvePoint]
    knee: int
