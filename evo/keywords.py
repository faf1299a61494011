"""Keyword options, written by `make keywords` from their declarations. Do not edit."""

from typing import Any, TypedDict


class ScenarioGroup(TypedDict, total=False):
    scenarios: Any
    """Kind of event: contamination, travel-time, burst, leak (to be located by pressure) or acoustic."""
    sources: Any
    """Where events start: all, junctions, demand, ID,ID,... or a file of IDs. Default: junctions (for bursts and
    leaks, every pipe)."""
    start_every: str | int | None
    """Time between injection starts."""
    start_window: str | int | None
    """Injections start before this time."""
    duration: str | int | None
    """Length of an injection."""
    rate: str | int | None
    """Mass injected per unit of time."""
    threshold: str | int | None
    """A sensor detects anything above this."""
    horizon: str | int | None
    """Length of the simulation."""
    step: str | int | None
    """Time between a sensor's samples."""
    delay: str | int | None
    """Time for which damage goes on after detection."""
    decay: str | int | None
    """First-order decay of the contaminant, as in 0.5/d."""
    impacts: Any
    """Impacts to compute: mass (mg), volume (L), extent (m), population, affected. Default: those the objectives
    need."""
    people: Any
    """People at each node, for `population` and `affected`. Default: one for every 300 L a day of demand."""
    dose: str | int | None
    """A person who drinks more than this counts as exposed."""
    tsg: Any
    """Take the injections from a WST .tsg or .tsi file."""
    engine: Any
    """fast, or epanet to have EPANET itself run every scenario."""
    within: str | int | None
    """Time allowed for `coverage` and for travel-time scenarios, as in 2h. Default: any."""
    burst_flow: str | int | None
    """Size of a burst."""
    pressure_drop: str | int | None
    """A sensor detects a burst that lowers its pressure by more."""
    burst_times: Any
    """When bursts or leaks happen, from the start of the simulation, as in 3h,12h."""
    hazard: str | int | None
    """`volume` and `extent` count water above this. Default: --threshold."""
    ld50: str | int | None
    """The dose at which half of people are `affected`."""
    slope: float | str | None
    """Probits for each tenfold dose, for `affected`."""
    body_mass: str | int | None
    """Of a person, for `affected`."""
    simultaneous: int | str | None
    """Sources that inject together in each scenario."""
    combinations: int | str | None
    """Scenarios to draw for --simultaneous. Default: as many as there are with one source."""
    demand_noise: float | str | None
    """Standard deviation of each junction's demand: between realisations, or for leaks between readings. Default:
    0, and 20% for leaks."""
    realisations: int | str | None
    """Sets of demands to draw for --demand-noise. Default: 10."""
    scenario_seed: int | str | None
    """Seed of the draws for --simultaneous, --demand-noise and leaks."""
    leak_size: Any
    """Sizes of the leaks, which are uniform."""
    leaks: int | str | None
    """Leaks to search on, and as many to report on; rounded up to whole rounds of the pipes. Default: 9000."""
    model_error: float | str | None
    """For leaks: the most by which each pipe's length, diameter and roughness, and each demand, is off."""
    common_noise: float | str | None
    """For leaks: standard deviation of all demands together, between readings."""
    sensor_noise: str | int | None
    """For leaks: standard deviation that a sensor adds to the difference of two readings."""
    false_alarms: float | str | None
    """For leaks: the most chance that noise alone is taken for one."""
    range: Any
    """How far along the pipes an acoustic logger hears a leak, as in 200m; or metres by the leaking pipe. Default:
    none."""


class TableGroup(TypedDict, total=False):
    nodemap: Any
    """Node map of a WST impact file. Default: the .nodemap beside it."""
    scenariomap: Any
    """Sources and start times of a WST impact file. Default: the .scenariomap beside it."""
    scenario_table: Any
    """Chama's table of Scenario, Undetected Impact and Probability."""
    undetected: float | str | None
    """Impact of an undetected scenario, where a table gives none. Default: its largest."""
    network: Any
    """The .inp file behind a table, for kinds of node, --verify, --denser and sensitivity."""
    header: Any
    """Whether a matrix's first row names the locations. Default: detected."""
    rows: Any
    """What a matrix's rows are. Default: scenarios."""
    never: Any
    """The cell that means no detection, as in 0 or 9999; or empty, if no number does. Default: detected."""
    time_unit: Any
    """Unit of a matrix's or a list's times. Default: min."""
    crs: Any
    """The model's coordinate system, for exports and for sites by coordinates. Default: the one it names, if any."""


class MachineGroup(TypedDict, total=False):
    workers: int | str | None
    """Cores to use. Default: all."""


class ProblemGroup(TypedDict, total=False):
    sensors: Any
    """Number of sensors, a range, or a list. Default: 1-20; any number under a budget."""
    objectives: Any
    """What to optimise: likelihood, time (min), penalised-time (min), coverage, mass (mg), volume (L), extent (m),
    population, affected, impact, worst-missed, located, location-error (m), identified, count, cost; NAME:worst
    or NAME:cvar for risk; NAME:detected for the mean over detected scenarios. Default: likelihood,time,count;
    for leaks, located,count."""
    objective: Any
    """What to optimise: likelihood, time (min), penalised-time (min), coverage, mass (mg), volume (L), extent (m),
    population, affected, impact, worst-missed, located, location-error (m), identified, count, cost; NAME:worst
    or NAME:cvar for risk; NAME:detected for the mean over detected scenarios. Default: likelihood,time,count;
    for leaks, located,count."""
    budget: Any
    """Most to spend, in the unit of --costs, as in 100k; several give a curve. Default: no limit."""
    costs: Any
    """Cost by location ID or by class of site. Default: none."""
    classes: Any
    """Class of site by ID, for --costs, --reliability, --quota and lists of locations. Default: junction, tank or
    reservoir."""
    weights: Any
    """Probability by source ID or scenario, or one for all. Default: equal."""
    criticality: Any
    """Criticality by source ID or scenario, for worst-missed."""
    keyed_by: Any
    """What the IDs of --weights and --criticality name. Default: what their heading or the IDs themselves show."""
    fixed: Any
    """Locations that must hold a sensor, by ID, kind or class. Default: none."""
    forbidden: Any
    """Locations that cannot hold a sensor, by ID, kind (tank) or class; or a WST location file. Default: none."""
    within: str | int | None
    """Time allowed for `coverage` and for travel-time scenarios, as in 2h. Default: any."""
    redundancy: int | str | None
    """Sensors that must detect a scenario for `coverage` to count it."""
    tail: float | str | None
    """Share of scenarios that NAME:cvar averages."""
    with_: Any
    """Another table of the same scenarios, as objective NAME. Repeatable."""
    require: Any
    """A level to reach, as in 'mass<=50000' or 'likelihood>=0.9'. Repeatable."""
    allowed: Any
    """The only locations that may hold a sensor, by ID, kind or class. Default: all."""
    groups: Any
    """Rows of an ID and a group, for --quota. Groups may overlap. Default: the classes and kinds of node."""
    quota: Any
    """Sensors that a group must hold, as in 'north=1-3' or 'tank<=1'. Repeatable."""
    reliability: Any
    """Chance that a sensor fires, as in 0.9: for all, or by location ID or class. Default: 1."""
    sites: Any
    """A row for each site, with any of the columns cost, existing, forbidden, allowed, group, class and
    reliability. Other columns go through to the page and the exports. Default: none."""
    existing: Any
    """Where sensors are now. They stay and cost nothing, unless `redeploy` moves them. Default: none."""
    add: Any
    """Sensors to buy, beside the existing ones. Default: 0-20, any number under a budget, and 0 for `redeploy`."""
    radius: str | int | None
    """A leak is `located` if placed this near, along the pipes. Default: 300m."""


class SearchGroup(TypedDict, total=False):
    algorithm: Any
    """nsga2, nsga3, sms-emoa, spea2, moead, a plug-in's, or ga for a single objective. For comparison, stock is
    pymoo's NSGA-II with its operators for integers, and random is random search."""
    population: int | str | None
    """Parents that breed in each generation."""
    generations: int | str | None
    """Generations to run. Default: until the front stops improving, unless another limit is given."""
    evaluations: int | str | None
    """Stop after this many evaluations. A step of local search or an optimal recombination counts as one, though
    it scores thousands of layouts. Default: no limit."""
    work: int | str | None
    """Stop after this much work, in table entries read, as in 2e8. It stands for time, but repeats exactly.
    Default: no limit."""
    seconds: str | int | None
    """Search for this long, as in 2s, whether or not the front settles. Default: no limit."""
    stagnation: int | str | None
    """Stop after this many generations with no gain in hypervolume. Default: never."""
    sampling: Any
    """Samplings to draw from: random, greedy."""
    parents: Any
    """Who competes with the children to breed next: a fresh draw from the archive, or the last population."""
    mates: Any
    """A parent's mate: one of its neighbours on the front, or any that wins a tournament."""
    crossover: Any
    """Crossovers to share the work: optimal, exchange, shared, region, gain. Default: optimal; with --plain,
    exchange,shared."""
    crossover_rate: float | str | None
    """Share of parents that are crossed with their mate."""
    mutation: Any
    """Mutations to share the work: pareto-search, tabu-search, weighted-search, similar, neighbour, swap, add-
    drop. Default: pareto-search,tabu-search,weighted-search; with --plain, similar,swap,add-drop."""
    mutation_rate: float | str | None
    """Share of offspring that are mutated."""
    local_search: int | str | None
    """Uses of tabu-search in each generation; 0 turns off all three local searches. Default: auto, by what it has
    lately added."""
    scans: int | str | None
    """Uses of pareto-search in each generation. Default: auto, by what it has lately added."""
    matings: int | str | None
    """Uses of the optimal crossover in each generation. Default: auto, by what it has lately added."""
    plain: bool | None
    """No greedy seeds, and no operator that searches: one evaluation a child."""
    chromosome: Any
    """set, or binary for Pinzinger's bit string (which implies --plain)."""
    seed: int | str | None
    """Seed of the random choices. The same seed gives the same result."""


class RunGroup(TypedDict, total=False):
    no_references: bool | None
    """Leave out the exact and greedy answers."""
    time_limit: str | int | None
    """Time for the search and its baselines together, as in 5min; the search gets at most half if both run.
    Default: no limit for the search, and 2min for the baselines."""


class AdviceGroup(TypedDict, total=False):
    min_gain: float | str | None
    """For the suggestion: what each further sensor must gain, as a share of what a sensor at every site would."""


class SolveGroup(TypedDict, total=False):
    method: Any
    """exact (or ilp), greedy, random, exhaustive, sensitivity (of pressure to demand), or spread (for leaks)."""
    time_limit: str | int | None
    """Time for all counts or budgets together, as in 30s. Default: no limit."""
    gap: float | str | None
    """Stop the exact solver once this close to its bound, as in 0.01%."""
    draws: int | str | None
    """Layouts that `random` draws."""
    at: str | int | None
    """Moment of the simulation at which `sensitivity` is worked out."""
    seed: int | str | None
    """Seed of the random choices. The same seed gives the same result."""


class EvaluateGroup(TypedDict, total=False):
    layout: Any
    """A layout, as ID,ID,..., a file of IDs or a WST .sensors file. Repeatable."""
    verify: bool | None
    """Simulate the scenarios again in EPANET, and compare."""
    sample: int | str | None
    """Scenarios that --verify draws. Default: all, or about a minute's worth."""
    holdout: float | str | None
    """Optimise without this share of scenarios, as in 0.3, and score on them."""
    denser: int | str | None
    """Also score on N times as many start times."""
    no_references: bool | None
    """Do not seek the optimum to compare with."""
    time_limit: str | int | None
    """Time for seeking optima."""
    seed: int | str | None
    """Seed of the random choices. The same seed gives the same result."""


class RedeployGroup(TypedDict, total=False):
    move: int | str | None
    """Most sensors to move."""
    method: Any
    """exact (or ilp); greedy, random or annealing choice of what stays; exhaustive; or nsga2 for a front."""
    install_cost: float | str | None
    """Cost of installing a sensor. Default: --costs."""
    removal_cost: float | str | None
    """Cost of taking a sensor out. Default: 0."""
    time_limit: str | int | None
    """Time for the answer and the curve over sensors moved. Default: no limit for the answer, and 1min for the
    curve."""


class LocateGroup(TypedDict, total=False):
    pressures: Any
    """Loggers' readings, to locate a leak from. Default: none."""
    alarms: Any
    """Quality readings, to trace a contaminant from. Default: none."""
    sources: Any
    """The only pipes that may leak, or nodes where the contaminant may enter. Default: all."""
    seed: int | str | None
    """Seed of the simulated noise and leaks."""


class LeakGroup(TypedDict, total=False):
    onset: Any
    """The first reading with the leak, as in '2019-01-15 23:00'. Default: the clearest step."""
    window: str | int | None
    """Readings to compare, on each side of the step."""
    pressure_unit: Any
    """Of the readings. Default: what their headings say, or else what fits the model."""
    model_error: float | str | None
    """For leaks: the most by which each pipe's length, diameter and roughness, and each demand, is off."""
    demand_noise: float | str | None
    """Standard deviation of each junction's demand: between realisations, or for leaks between readings. Default:
    0, and 20% for leaks."""
    common_noise: float | str | None
    """For leaks: standard deviation of all demands together, between readings."""
    sensor_noise: str | int | None
    """For leaks: standard deviation that a sensor adds to the difference of two readings."""
    false_alarms: float | str | None
    """For leaks: the most chance that noise alone is taken for one."""


class ContaminationGroup(TypedDict, total=False):
    threshold: str | int | None
    """A reading above this is positive."""
    wrong: float | str | None
    """Chance that a reading is wrong."""
    step: str | int | None
    """Time between the starts that are tried."""
    samples: int | str | None
    """Grab samples to find the best places for. Default: none."""
    sample_time: Any
    """When they are taken, as in 14:30 or 9.5h. Default: 30min after the last reading."""
    allowed: Any
    """The only nodes where a sample can be taken. Default: all."""
    time_limit: str | int | None
    """Time to prove that those places are the best."""


class SimulateKeywords(
    ScenarioGroup,
    TableGroup,
    MachineGroup,
):
    """The options of `simulate`."""


class ProblemKeywords(
    ProblemGroup,
    ScenarioGroup,
    TableGroup,
    MachineGroup,
):
    """The options of `problem`."""


class OperatorsKeywords(
    SearchGroup,
):
    """The options of `operators`."""


class RunKeywords(
    RunGroup,
    SearchGroup,
    ProblemGroup,
    ScenarioGroup,
    TableGroup,
    MachineGroup,
    AdviceGroup,
):
    """The options of `run`."""


class SolveKeywords(
    SolveGroup,
    ProblemGroup,
    ScenarioGroup,
    TableGroup,
    MachineGroup,
    AdviceGroup,
):
    """The options of `solve`."""


class EvaluateKeywords(
    EvaluateGroup,
    ProblemGroup,
    ScenarioGroup,
    TableGroup,
    MachineGroup,
):
    """The options of `evaluate`."""


class RedeployKeywords(
    RedeployGroup,
    ProblemGroup,
    ScenarioGroup,
    TableGroup,
    MachineGroup,
    SearchGroup,
    AdviceGroup,
):
    """The options of `redeploy`."""


class LocateKeywords(
    LocateGroup,
    LeakGroup,
    ContaminationGroup,
    MachineGroup,
):
    """The options of `locate`."""
