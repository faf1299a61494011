"""Loggers' readings beside what the model expects of them, and the steps in the difference."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evo.locate_options import LeakOptions, LocateOptions
from evo.locating.cleaning import in_metres, without_faults, working
from evo.locating.evidence import (
    as_observed,
    covariances,
    log_likelihoods,
    shifted_alone,
    switched_otherwise,
    weigh,
)
from evo.locating.gaps import filled, mean_of
from evo.locating.located import Series
from evo.locating.steps import Windows
from problems.io.readings.pressures import Pressures
from problems.io.readings.times import DAY
from problems.objectives.locator import whitening
from problems.support.compute.arrays import Floats, Mask
from problems.support.messages import progress
from problems.support.messages.errors import InputError
from problems.water.bursts.state import operations_at
from problems.water.hydraulics.expected import expected_pressures, start_clock
from problems.water.network import Network
from problems.water.scenarios.burst import bursting_pipes
from problems.water.scenarios.leak import NOISE_DRAWS
from problems.water.scenarios.leak_physics import LeakPhysics, Uncertainty
from problems.water.scenarios.options import READING_NOISE, ScenarioOptions

USUAL_LEAK = 4.5  # L/s, for the signatures until the size is known
MOST_EXAMINED = 8  # peaks of the scan, each with its own sensors and its own moment
_LONGEST_RUN = 7 * DAY  # of the model, after which it repeats
_FINEST_STEP = 300  # seconds, of that run
_SCAN_EVERY = (
    4 * 3600
)  # seconds: a long series is scanned with the signatures and the noise of these times of day
_MOST_WEIGHED = (
    2000  # steps for each of those times: the ones that noise and switches explain worst
)
_MOST_ONSETS = 12  # that are compared around each peak: all those of an hour of 5-minute readings
_LONG_SERIES = 50  # steps, from which their median shows how noisy the readings are
_FEWEST_OTHERS = 3  # loggers, that can show the shift of one to be its own
_LEAST_NOISE = 1e-3  # m
_SHOWN_WINDOWS = 4  # on each side of the step


class Moment(NamedTuple):
    """The model at one time."""

    physics: LeakPhysics
    signature: Floats  # (pipes, sensors) m for each L/s
    noise: Floats  # (sensors, sensors) the covariance of the difference of two readings
    jumps: list[Floats]  # (sensors,) m, for each switch that the model has
    switched: tuple[int, ...]  # the links that are put the other way than the model has them then


class PressureStep(NamedTuple):
    """One step, with all that is known of it."""

    number: int
    strength: float
    moment: Moment
    is_working: Mask  # (sensors,)
    drop: Floats  # (working sensors,) m
    noise: Floats  # its covariance, but for the model's patterns and any switch


class _Scan(NamedTuple):
    strength: Floats  # (steps,) roughly
    seconds: Floats  # (steps,) of the moment that each was scanned with
    noisiness: float  # the readings' variance over what was assumed; at least 1


@dataclass(eq=False)
class Record:
    """Its `residual` (times, sensors) is the readings less the model's pressures, in metres."""

    network: Network
    readings: Pressures
    asked: LocateOptions
    options: LeakOptions

    def __post_init__(self) -> None:
        network, times, self._moments = self.network, self.readings.times, dict[object, Moment]()
        self.pipes = bursting_pipes(network, ScenarioOptions.of(sources=self.asked.sources))
        self.nodes = np.array(
            [network.map.nodes.index(name) for name in self.readings.sensors], np.int32
        )
        self.seconds = times.seconds + times.model_offset(start_clock(network))
        self._sensor_variance = max(self.options.sensor_noise, _LEAST_NOISE) ** 2
        self.windows = Windows.of(self.seconds, self.options.window)
        self._run = int(
            min(max(self.seconds[-1] // DAY + 1, network.duration // DAY) * DAY, _LONGEST_RUN)
        )
        step = max(int(np.median(np.diff(self.seconds))), _FINEST_STEP)
        with progress.stage("Running the model"):
            self.expected = expected_pressures(network, self.nodes, self._run, step)
        usual, expected = np.median(self.expected.pressure, axis=0), self.expected.at(self.seconds)
        value = in_metres(
            self.readings, self.options.pressure_unit, usual, network.elevation[self.nodes]
        )
        self._value = without_faults(self.readings, value, expected)
        self.residual = self._value - expected

    def onset_of(self, step: PressureStep) -> str:
        """In the readings' own terms."""
        times = self.readings.times
        return times.spoken(times.seconds[self.windows.onset[step.number]])

    def step_at(self, typed: str) -> int:
        """The number of the step to the first reading at or after a time that the user gave."""
        times = self.readings.times
        onset = int(np.searchsorted(times.seconds, times.typed(typed, "onset")))
        if not 0 < onset < len(times.seconds):
            first, last = map(times.spoken, times.seconds[[0, -1]])
            raise InputError(
                f"--onset {typed} needs readings on both sides. They run from {first} to {last}."
            )
        return onset - 1

    def peaks(self) -> list[int]:
        """The numbers of the likeliest steps.

        A brief disturbance can outdo a leak in the scan. So around each peak we take the onset that is clearest
        against the scatter of its own readings, in which such a disturbance counts.
        """
        scan, onsets = self._scan, list[int]()
        for peak in self.windows.peaks(scan.strength, MOST_EXAMINED):
            near, moment = self.windows.around(peak), self._moment(scan.seconds[peak])
            tried = near[np.argsort(-scan.strength[near], kind="stable")[:_MOST_ONSETS]]
            steps = filter(None, (self.examine(number, moment) for number in tried.tolist()))
            onsets += [it.number for it in sorted(steps, key=lambda it: -it.strength)[:1]]
        return list(dict.fromkeys(onsets))

    def examine(self, number: int, moment: Moment | None = None) -> PressureStep | None:
        """With the sensors that work then, and with more noise than was assumed if the readings scatter more.

        The model is taken at the step's own time, unless a `moment` is given. It is None if no sensor works.
        """
        kept = working(*self.windows.sides(number), self._value)
        if not kept.any():
            return None
        return self._step(
            number, moment or self._moment(self.seconds[self.windows.onset[number]]), kept
        )

    def _step(self, number: int, moment: Moment, kept: Mask) -> PressureStep:
        """A logger that shifts by itself is left out, if there are others to show that."""
        sides, signature = self.windows.sides(number), moment.signature[:, kept]
        assumed, around = (
            moment.noise[np.ix_(kept, kept)],
            [self.residual[side][:, kept] for side in sides],
        )
        scatter = np.vstack(
            [it - it.mean(axis=0) for it in (filled(side, assumed) for side in around)]
        )
        of_a_reading = as_observed(
            assumed / 2, scatter, len(scatter) - len(around), self._scan.noisiness
        )
        (before, after), of_means = zip(
            *(mean_of(side, of_a_reading) for side in around), strict=True
        )
        drop, noise = before - after, np.add(*of_means)
        # Real demands wander rather than scatter, so an alarm does not count on their noise averaging out.
        of_demands = assumed - self._sensor_variance * np.eye(len(assumed))
        cautious = self.hypotheses(
            moment, noise + of_demands * (1 - self.windows.variance[number]), kept
        )
        (strength,), (hypothesis,) = weigh(drop[None], signature, cautious)
        shifted = (
            shifted_alone(drop, signature, cautious[hypothesis])
            if kept.sum() > _FEWEST_OTHERS
            else None
        )
        if shifted is not None:
            return self._step(
                number, moment, kept & (np.arange(len(kept)) != np.flatnonzero(kept)[shifted])
            )
        return PressureStep(number, float(strength), moment, kept, drop, noise)

    def as_operated(self, step: PressureStep) -> PressureStep:
        """The same step, with the pumps and valves as the pressures before it show them to have been.

        Real ones seldom keep the model's hours, and their state changes the signatures. One that the model itself
        switches around the step is left as it is.
        """
        (before, after), kept, switches = (
            self.windows.sides(step.number),
            step.is_working,
            self.expected.switches,
        )
        begin, end = self.seconds[[before.start, after.stop - 1]] % self._run
        steady = [
            at
            for at, it in enumerate(switches)
            if not any(begin < time <= end for time in it.times)
        ]
        level = np.nanmean(self.residual[before][:, kept], axis=0)
        level = min(
            level, level - self.network.elevation[self.nodes[kept]], key=np.linalg.norm
        )  # they may be heads
        jumps, noise = (
            [step.moment.jumps[at][kept] for at in steady],
            step.moment.noise[np.ix_(kept, kept)],
        )
        links = {
            int(link)
            for at in switched_otherwise(level, jumps, noise)
            for link in switches[steady[at]].links
        }
        if not links:
            return step
        return (
            self.examine(step.number, self._moment(self.seconds[after.start], tuple(sorted(links))))
            or step
        )

    def hypotheses(self, moment: Moment, noise: Floats, kept: Mask) -> list[Floats]:
        """The covariance of a step at the `kept` sensors, with no switch and then with each."""
        jumps = [jump[kept] for jump in moment.jumps]
        return covariances(noise + self._drift[np.ix_(kept, kept)], jumps, self.options.model_error)

    def series(self, step: PressureStep) -> list[Series]:
        """The residuals around a step, for a plot."""
        before, after = self.windows.sides(step.number)
        reach = _SHOWN_WINDOWS * max(before.stop - before.start, after.stop - after.start)
        shown = slice(max(before.stop - reach, 0), after.start + reach)
        minutes = ((self.seconds[shown] - self.seconds[after.start]) / 60).tolist()
        series = list[Series]()
        for at in np.flatnonzero(step.is_working):
            values = (self.residual[shown, at] - np.nanmean(self.residual[before, at])).round(4)
            own = [None if np.isnan(value) else value for value in values.tolist()]
            series.append({"id": self.readings.sensors[at], "minutes": minutes, "values": own})
        return series

    @cached_property
    def _drift(self) -> Floats:
        """The covariance of the steps that the model's patterns make, since real demands keep them only roughly."""
        spacing = max(float(np.median(np.diff(self.seconds))), _FINEST_STEP)
        seconds = np.arange(0, max(self._run, 2 * spacing) + 1, spacing)
        windows = Windows.of(seconds, self.options.window)
        switches = np.sort([time for switch in self.expected.switches for time in switch.times])
        met = [
            np.searchsorted(switches, seconds[it], side="right")
            for it in (windows.first, windows.end - 1)
        ]
        smooth = windows.drops(self.expected.at(seconds))[met[0] == met[1]]
        return smooth.T @ smooth / max(len(smooth), 1)

    def _moment(self, seconds: float, switched: tuple[int, ...] = ()) -> Moment:
        time, options = int(seconds % self._run), self.options
        if (time, switched) not in self._moments:
            (operation,), _ = operations_at(
                self.network, [time], with_engine=True, switched=switched
            )
            demand_noise = READING_NOISE if options.demand_noise is None else options.demand_noise
            uncertainty = Uncertainty(options.model_error, demand_noise, options.common_noise)
            physics = LeakPhysics(self.network, operation, uncertainty, self.nodes)
            draws = physics.noise(NOISE_DRAWS, [self.asked.seed]).drop.astype(float)
            noise = draws.T @ draws / len(draws) + self._sensor_variance * np.eye(len(self.nodes))
            signature = physics.signatures(self.pipes, USUAL_LEAK).drop
            jumps = physics.jumps([switch.links for switch in self.expected.switches])
            self._moments[time, switched] = Moment(physics, signature, noise, jumps, switched)
        return self._moments[time, switched]

    @cached_property
    def _scan(self) -> _Scan:
        """Every step at once, by a few moments of the model, with the gaps filled in."""
        at, variance, every = (
            self.seconds[self.windows.onset],
            self.windows.variance,
            np.ones(len(self.nodes), bool),
        )
        is_short = np.ptp(at) <= _SCAN_EVERY
        near = (
            np.full(len(at), np.median(at))
            if is_short
            else at % DAY // _SCAN_EVERY * _SCAN_EVERY + _SCAN_EVERY / 2
        )
        moments = {seconds: self._moment(seconds) for seconds in np.unique(near).tolist()}
        usual_noise = np.mean([moment.noise for moment in moments.values()], axis=0)
        drops = (
            self.windows.drops(filled(self.residual, usual_noise))
            * np.sqrt(variance.min() / variance)[:, None]
        )
        strength, misfits = np.zeros(len(at)), []
        for seconds, moment in moments.items():
            own = np.flatnonzero(near == seconds)
            hypotheses = self.hypotheses(moment, moment.noise * variance.min(), every)
            misfits.append(np.mean((drops[own] @ whitening(hypotheses[0])) ** 2, axis=1))
            worst = own[
                np.argsort(log_likelihoods(drops[own], hypotheses).max(axis=0))[:_MOST_WEIGHED]
            ]
            strength[worst] = weigh(drops[worst], moment.signature, hypotheses).strength
        noisiness = (
            max(float(np.median(np.concatenate(misfits))), 1.0) if len(at) >= _LONG_SERIES else 1.0
        )
        return _Scan(strength, near, noisiness)
