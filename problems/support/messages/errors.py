"""The errors that Waterfront raises on purpose."""

import difflib
import re
from collections.abc import Iterable
from os import PathLike

# The names that pymoo, DEAP, SciPy, Optuna, Chama, WST and other tools have for our options.
_OTHER_TOOLS_WORDS = {
    "population": "pop popsize populationsize npop mu solperpop individuals",
    "generations": (
        "gen gens ngen ngens ngenerations numgenerations maxgen nmaxgen maxiter niter iterations"
    ),
    "evaluations": "neval nevals maxevals nmaxevals nfe maxnfe maxfev maxfun",
    "stagnation": "patience stall maxstall stallgenerations",
    "crossover-rate": (
        "cxpb pc pcross pcrossover cxprob crossoverprob crossoverprobability recombination"
    ),
    "mutation-rate": "mutpb pm pmut pmutation mutprob mutationprob mutationprobability",
    "seed": "randomstate randomseed rng",
    "workers": "njobs jobs threads nthreads cores ncores cpus processes nproc",
    "time-limit": "timeout maxtime",
    "trials": "ntrials",
    "gap": "mipgap miprelgap",
    "sensors": "sensorbudget nsensors numsensors ns",
    "costs": "sensorcost usesensorcost costfile",
    "weights": "probability probabilities usescenarioprobability incidentweights weightfile",
    "scenario-table": "entity",
    "forbidden": "infeasible infeasiblenodes exclude sensorlocations",
    "allowed": "feasible feasiblenodes candidates",
    "reliability": "imperfect sensorclassfile",
    "realisations": "realizations",
    "combinations": "draws",
    "scenario-seed": "seed",
    "tsg": "tsi tsgfile tsifile",
    "tail": "gamma",
    "delay": "responsetime",
    "threshold": "detectionlimit",
}
_OUR_WORDS = {word: ours for ours, words in _OTHER_TOOLS_WORDS.items() for word in words.split()}


class WaterfrontError(Exception):
    """The base class of the errors that are raised on purpose.

    The message says what is wrong, where it is, and what to do about it.

    Examples:
        >>> try:
        ...     evo.simulate("no-such.inp")
        ... except evo.WaterfrontError as error:
        ...     print(error)
        no-such.inp: there is no such file...
    """


class InputError(WaterfrontError):
    """A file or an option cannot be used as given.

    The message names the file or the option, and the line if there is one.

    Examples:
        >>> try:
        ...     evo.solve("Net3", sensor=3)
        ... except evo.InputError as error:
        ...     print(error)
        there is no option "sensor" here. Did you mean "sensors"?
    """

    @classmethod
    def at(cls, path: str | PathLike[str], line: int | None, cause: str) -> "InputError":
        """Return the error for a `cause` in the file at `path`, on a `line` if that is known."""
        if line is None:
            return cls(f"{path}: {cause}")
        return cls(f"{path}, line {line}: {cause}")


class InfeasibleError(WaterfrontError):
    """No layout meets the limits. The message names the limit that is the cause.

    Examples:
        >>> try:
        ...     evo.solve("Net3", sensors=1, fixed=["15", "35"])
        ... except evo.InfeasibleError as error:
        ...     print(error)
        --fixed names 2 locations, but --sensors allows only 1.
    """


class TooLargeError(WaterfrontError):
    """A request is past a stated size limit. The message says what to reduce.

    Examples:
        >>> try:
        ...     evo.solve("Net3", sensors=10, method="exhaustive")
        ... except evo.TooLargeError as error:
        ...     print("layouts" in str(error))
        True
    """


def our_word(word: str) -> str | None:
    """Return our name for an option of another tool, such as `population` for `pop_size`."""
    return _OUR_WORDS.get(re.sub(r"[-_\s]", "", word.casefold()))


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence such as ` Did you mean "Farm"?` to append to a message, or else "".

    The suggestion is our name for `word` if another tool uses it, or else a similar known word.
    """
    by_lower_case = {name.casefold(): name for name in known}
    match = our_word(word)
    if match is None or match not in by_lower_case:
        similar = difflib.get_close_matches(word.casefold(), by_lower_case, n=1)
        if not similar:
            return ""
        match = similar[0]
    return f' Did you mean "{by_lower_case[match]}"?'


def unknown(kind: str, word: str, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not one of a short list of choices."""
    names = list(known)
    return InputError(
        f'there is no {kind} "{word}".{suggestion(word, names)} Choose from {", ".join(names)}.'
    )
