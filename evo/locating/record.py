"""Compare loggers' readings with the model's pressures, and find the steps in the difference."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from evo.locate_options import LeakOptions, LocateOptions
from evo.locating.cleaning import in_metres, without_faults, working_sensors
from evo.locating.evidence import (
    leak_evidence,
    log_likelihoods,
    reversed_switches,
    shifted_logger,
    switch_hypotheses,
    widened_covariance,
)
from evo.locating.gaps import generalised_mean, impute
from evo.locating.located import Series
from evo.locating.windows import Windows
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

# Signatures are computed for a leak of this many L/s until the real size is known.
USUAL_LEAK = 4.5

# This many peaks of the scan are examined, each with its own sensors and its own model state.
MAX_PEAKS = 8

# The model is run for at most this many seconds, after which its pressures are repeated.
_LONGEST_RUN = 7 * DAY

# The shortest time step of that run, in seconds.
_FINEST_STEP = 300

# A long series is scanned with the model's states at times of day this many seconds apart.
_SCAN_INTERVAL = 4 * 3600

# For each of those times, the scan tests this many steps for a leak. It takes the steps that noise
# and switches explain worst.
_MAX_STEPS_TESTED = 2000

# This many onsets are compared around each peak, which covers an hour of 5-minute readings.
_MAX_ONSETS = 12

# With at least this many steps, their median shows how noisy the readings are.
_MIN_STEPS_FOR_NOISE = 50

# It takes this many other loggers to show that one logger has shifted by itself.
_MIN_OTHER_LOGGERS = 3

# The least standard deviation of a sensor's noise, in metres.
_MIN_SENSOR_NOISE = 1e-3

# A plot shows this many windows on each side of the step.
_PLOTTED_WINDOWS = 4


class Moment(NamedTuple):
    """The state of the model at one time, and how its pressures would respond to each cause."""

    physics: LeakPhysics
    # The drop in metres for each L/s of a leak, with shape (pipes, sensors).
    signature: Floats
    # The covariance of the difference of two readings, with shape (sensors, sensors).
    noise: Floats
    # For each of the model's switches, the jump in metres at each sensor.
    jumps: list[Floats]
    # The links that were set to the opposite of their state in the model at that time.
    switched: tuple[int, ...]


class PressureStep(NamedTuple):
    """A candidate step in the pressures that has been examined in full."""

    number: int  # The index of the step in `Windows`.
    strength: float  # The evidence for a leak, in standard deviations.
    moment: Moment
    is_working: Mask  # Whether each sensor was used.
    drop: Floats  # The drop in metres at each working sensor.
    noise: Floats  # The covariance of the drop, excluding the model's patterns and any switch.


class _Scan(NamedTuple):
    """The result of a quick pass over all candidate steps."""

    strength: Floats  # The approximate strength of each step.
    seconds: Floats  # The time of the model state with which each step was scanned.
    noisiness: float  # The ratio of the readings' variance to the assumed one, and at least 1.


class PressureRecord:
    """The readings of a set of loggers, aligned in time with a run of the model.

    Attributes:
        pipes: The indices of the links that may leak.
        nodes: The index of each sensor's node.
        seconds: The time of each reading, from the start of the simulation.
        windows: The windows of each candidate step.
        expected: The model's pressures at the sensors, and its pump and valve switches.
        residual: The readings minus the model's pressures in metres, with shape (times, sensors).
    """

    def __init__(
        self,
        network: Network,
        readings: Pressures,
        locate_options: LocateOptions,
        options: LeakOptions,
    ) -> None:
        self.network = network
        self.readings = readings
        self.locate_options = locate_options
        self.options = options
        self.pipes = bursting_pipes(network, ScenarioOptions.of(sources=locate_options.sources))
        nodes = [network.map.nodes.index(name) for name in readings.sensors]
        self.nodes = np.array(nodes, np.int32)
        self.seconds = readings.times.seconds + readings.times.model_offset(start_clock(network))
        self.windows = Windows.of(self.seconds, options.window)
        self._sensor_variance = max(options.sensor_noise, _MIN_SENSOR_NOISE) ** 2
        self._moments: dict[tuple[int, tuple[int, ...]], Moment] = {}

        days = max(self.seconds[-1] // DAY + 1, network.duration // DAY)
        self._run_seconds = int(min(days * DAY, _LONGEST_RUN))
        time_step = max(int(np.median(np.diff(self.seconds))), _FINEST_STEP)
        with progress.stage("Running the model"):
            self.expected = expected_pressures(network, self.nodes, self._run_seconds, time_step)

        medians = np.median(self.expected.pressure, axis=0)
        modelled = self.expected.at(self.seconds)
        metres = in_metres(readings, options.pressure_unit, medians, network.elevation[self.nodes])
        self._pressures = without_faults(readings, metres, modelled)
        self.residual = self._pressures - modelled

    def onset_of(self, step: PressureStep) -> str:
        """Return the time of a step's onset, written the way the readings write their times."""
        times = self.readings.times
        return times.format_time(times.seconds[self.windows.onset[step.number]])

    def step_at(self, typed: str) -> int:
        """Return the step that begins with the first reading at or after the given time."""
        times = self.readings.times
        onset = int(np.searchsorted(times.seconds, times.parse_time(typed, "onset")))
        if not 0 < onset < len(times.seconds):
            first, last = map(times.format_time, times.seconds[[0, -1]])
            raise InputError(
                f"--onset {typed} needs readings on both sides. They run from {first} to {last}."
            )
        return onset - 1

    def peaks(self) -> list[int]:
        """Return the numbers of the steps that are most likely to be leaks.

        A brief disturbance can score higher than a leak in the scan. Around each peak, we therefore
        take the onset that is clearest against the scatter of its own readings, since such a
        disturbance adds to that scatter.
        """
        scan = self._scan
        numbers = []
        for peak in self.windows.peaks(scan.strength, MAX_PEAKS):
            nearby = self.windows.around(peak)
            strongest = nearby[np.argsort(-scan.strength[nearby], kind="stable")[:_MAX_ONSETS]]
            moment = self._moment(scan.seconds[peak])
            examined = [self.examine(number, moment) for number in strongest.tolist()]
            steps = [step for step in examined if step is not None]
            if steps:
                numbers.append(max(steps, key=lambda step: step.strength).number)
        return list(dict.fromkeys(numbers))

    def examine(self, number: int, moment: Moment | None = None) -> PressureStep | None:
        """Measure one step with the sensors that work at that time, or return None if none does.

        The model is taken at the step's own time, unless a `moment` is given.
        """
        is_working = working_sensors(*self.windows.sides(number), self._pressures)
        if not is_working.any():
            return None
        if moment is None:
            moment = self._moment(self.seconds[self.windows.onset[number]])
        return self._examine_with(number, moment, is_working)

    def _examine_with(self, number: int, moment: Moment, is_working: Mask) -> PressureStep:
        """Measure one step with the given sensors, excluding any that has shifted by itself."""
        signature = moment.signature[:, is_working]
        assumed_noise = moment.noise[np.ix_(is_working, is_working)]
        drop, noise = self._measure_drop(number, is_working, assumed_noise)

        # Real demands wander slowly, so an alarm must not rely on their noise averaging out.
        demand_noise = assumed_noise - self._sensor_variance * np.eye(len(assumed_noise))
        cautious_noise = noise + demand_noise * (1 - self.windows.variance[number])
        hypotheses = self.hypotheses(moment, cautious_noise, is_working)
        (strength,), (hypothesis,) = leak_evidence(drop[None], signature, hypotheses)

        if is_working.sum() > _MIN_OTHER_LOGGERS:
            shifted = shifted_logger(drop, signature, hypotheses[hypothesis])
            if shifted is not None:
                others = is_working.copy()
                others[np.flatnonzero(is_working)[shifted]] = False
                return self._examine_with(number, moment, others)
        return PressureStep(number, float(strength), moment, is_working, drop, noise)

    def _measure_drop(
        self, number: int, is_working: Mask, assumed_noise: Floats
    ) -> tuple[Floats, Floats]:
        """Return a step's drop at the working sensors, and the covariance of that drop.

        The covariance is wider than was assumed if the readings in the two windows scatter more.
        """
        before, after = (self.residual[side][:, is_working] for side in self.windows.sides(number))
        imputed = [impute(before, assumed_noise), impute(after, assumed_noise)]
        scatter = np.vstack([window - window.mean(axis=0) for window in imputed])
        degrees_of_freedom = len(scatter) - len(imputed)
        # The assumed noise is for the difference of two readings, so one reading has half of it.
        reading_noise = widened_covariance(
            assumed_noise / 2, scatter, degrees_of_freedom, self._scan.noisiness
        )
        mean_before, noise_before = generalised_mean(before, reading_noise)
        mean_after, noise_after = generalised_mean(after, reading_noise)
        return mean_before - mean_after, noise_before + noise_after

    def as_operated(self, step: PressureStep) -> PressureStep:
        """Examine a step again, with the pumps and valves as the earlier pressures show them.

        Real pumps and valves seldom keep the model's schedule, and their state changes the
        signatures. One that the model itself switches around the step is left as it is.
        """
        before, after = self.windows.sides(step.number)
        is_working = step.is_working
        begin, end = self.seconds[[before.start, after.stop - 1]] % self._run_seconds
        steady_switches = []
        jumps = []
        for switch, jump in zip(self.expected.switches, step.moment.jumps, strict=True):
            if not any(begin < time <= end for time in switch.times):
                steady_switches.append(switch)
                jumps.append(jump[is_working])

        # The readings may be heads rather than pressures, so take whichever is nearer the model.
        level_if_pressures = np.nanmean(self.residual[before][:, is_working], axis=0)
        level_if_heads = level_if_pressures - self.network.elevation[self.nodes[is_working]]
        level = min(level_if_pressures, level_if_heads, key=np.linalg.norm)

        noise = step.moment.noise[np.ix_(is_working, is_working)]
        links: set[int] = set()
        for index in reversed_switches(level, jumps, noise):
            links.update(map(int, steady_switches[index].links))
        if not links:
            return step
        moment = self._moment(self.seconds[after.start], tuple(sorted(links)))
        return self.examine(step.number, moment) or step

    def hypotheses(self, moment: Moment, noise: Floats, is_working: Mask) -> list[Floats]:
        """Return a step's covariance at the working sensors, for no switch and for each switch."""
        jumps = [jump[is_working] for jump in moment.jumps]
        drift = self._drift[np.ix_(is_working, is_working)]
        return switch_hypotheses(noise + drift, jumps, self.options.model_error)

    def series(self, step: PressureStep) -> list[Series]:
        """Return each working sensor's residuals around a step, for a plot."""
        before, after = self.windows.sides(step.number)
        margin = _PLOTTED_WINDOWS * max(before.stop - before.start, after.stop - after.start)
        shown = slice(max(before.stop - margin, 0), after.start + margin)
        minutes = ((self.seconds[shown] - self.seconds[after.start]) / 60).tolist()
        series: list[Series] = []
        for sensor in np.flatnonzero(step.is_working):
            mean_before = np.nanmean(self.residual[before, sensor])
            changes = (self.residual[shown, sensor] - mean_before).round(4)
            values = [None if np.isnan(change) else change for change in changes.tolist()]
            name = self.readings.sensors[sensor]
            series.append({"id": name, "minutes": minutes, "values": values})
        return series

    @cached_property
    def _drift(self) -> Floats:
        """The covariance of the steps that the model's own demand patterns make.

        Real demands follow those patterns only roughly, so such steps count as noise.
        """
        spacing = max(float(np.median(np.diff(self.seconds))), _FINEST_STEP)
        seconds = np.arange(0, max(self._run_seconds, 2 * spacing) + 1, spacing)
        windows = Windows.of(seconds, self.options.window)
        switch_times = np.sort([time for switch in self.expected.switches for time in switch.times])
        switches_by_start = np.searchsorted(switch_times, seconds[windows.first], side="right")
        switches_by_end = np.searchsorted(switch_times, seconds[windows.end - 1], side="right")
        has_no_switch = switches_by_start == switches_by_end
        drops = windows.drops(self.expected.at(seconds))[has_no_switch]
        return drops.T @ drops / max(len(drops), 1)

    def _moment(self, seconds: float, switched: tuple[int, ...] = ()) -> Moment:
        """Return the model's state at a time, with the `switched` links reversed. It is cached."""
        time = int(seconds % self._run_seconds)
        if (time, switched) not in self._moments:
            self._moments[time, switched] = self._compute_moment(time, switched)
        return self._moments[time, switched]

    def _compute_moment(self, time: int, switched: tuple[int, ...]) -> Moment:
        options = self.options
        (operation,), _ = operations_at(self.network, [time], with_engine=True, switched=switched)
        demand_noise = options.demand_noise
        if demand_noise is None:
            demand_noise = READING_NOISE
        uncertainty = Uncertainty(options.model_error, demand_noise, options.common_noise)
        physics = LeakPhysics(self.network, operation, uncertainty, self.nodes)
        draws = physics.noise(NOISE_DRAWS, [self.locate_options.seed]).drop.astype(float)
        noise = draws.T @ draws / len(draws) + self._sensor_variance * np.eye(len(self.nodes))
        signature = physics.signatures(self.pipes, USUAL_LEAK).drop
        jumps = physics.jumps([switch.links for switch in self.expected.switches])
        return Moment(physics, signature, noise, jumps, switched)

    def _scan_times(self) -> Floats:
        """Return, for each step, the time of the model state with which it is scanned."""
        onsets = self.seconds[self.windows.onset]
        if np.ptp(onsets) <= _SCAN_INTERVAL:
            return np.full(len(onsets), np.median(onsets))
        interval_of_day = onsets % DAY // _SCAN_INTERVAL
        return interval_of_day * _SCAN_INTERVAL + _SCAN_INTERVAL / 2

    @cached_property
    def _scan(self) -> _Scan:
        """The approximate strength of every step, from a few model states and imputed readings."""
        scan_times = self._scan_times()
        moments = {seconds: self._moment(seconds) for seconds in np.unique(scan_times).tolist()}
        mean_noise = np.mean([moment.noise for moment in moments.values()], axis=0)

        # Steps with short windows are scaled down, so that one covariance serves for all steps.
        variance = self.windows.variance
        drops = self.windows.drops(impute(self.residual, mean_noise))
        drops = drops * np.sqrt(variance.min() / variance)[:, None]

        every_sensor = np.ones(len(self.nodes), bool)
        strength = np.zeros(len(scan_times))
        misfits = []
        for seconds, moment in moments.items():
            steps = np.flatnonzero(scan_times == seconds)
            hypotheses = self.hypotheses(moment, moment.noise * variance.min(), every_sensor)
            misfits.append(np.mean((drops[steps] @ whitening(hypotheses[0])) ** 2, axis=1))
            without_leak = log_likelihoods(drops[steps], hypotheses).max(axis=0)
            tested = steps[np.argsort(without_leak)[:_MAX_STEPS_TESTED]]
            strength[tested] = leak_evidence(drops[tested], moment.signature, hypotheses).strength

        noisiness = 1.0
        if len(scan_times) >= _MIN_STEPS_FOR_NOISE:
            noisiness = max(float(np.median(np.concatenate(misfits))), 1.0)
        return _Scan(strength, scan_times, noisiness)
