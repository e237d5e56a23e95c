"""From the measures of recorded roads to a traffic model of the whole network."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import PERIOD_S, PERIODS_PER_DAY
from locker_gym.errors import InputError
from locker_gym.files import PathLike
from locker_gym.limits import checked_flag
from locker_gym.roads.bands import (
    FITTED_CORRELATIONS,
    chain_autocorrelation,
)
from locker_gym.roads.correlated import SharedVariation
from locker_gym.roads.day_arrays import check_same_roads
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.roads.typical import typical_traffic
from locker_gym.scenarios.faults import ScenarioWarning
from locker_gym.scenarios.speeds.correlating import FEWEST_DAYS, fit_shared
from locker_gym.scenarios.speeds.figures import RecordedSample, daytime_of
from locker_gym.scenarios.speeds.measuring import Measures, measure
from locker_gym.scenarios.speeds.options import FitOptions, how_to_set, modelled_periods
from locker_gym.scenarios.speeds.record_files import matching_files
from locker_gym.scenarios.tables import Hints

# City traffic averages about half of the limit, and free-flowing traffic about the limit itself.
_LEAST_SHARE_OF_LIMIT, _MOST_SHARE_OF_LIMIT = 0.25, 1.35


@dataclass(frozen=True, eq=False)
class TrafficFit:
    """A fitted model, and how much of it the records support.

    Attributes:
        measured, borrowed, filled: the shares of all roads' periods that have readings of their
            own, that have only those of neighbouring periods, and that come from the base model.
    """

    model: TrafficModel
    measured: float
    borrowed: float
    filled: float
    _lines: tuple[str, ...] = ()
    _sample: RecordedSample | None = None

    def summary(self) -> str:
        """A few lines on what was measured, filled in and passed over."""
        return "\n".join(self._lines)

    def comparison(self) -> str:
        """Four figures of the recorded days, beside those of days that the model draws."""
        if self._sample is None or len(self._sample.speeds) < 2:
            return "Drawn days cannot be compared with fewer than two recorded ones."
        lines = self._sample.comparison(self.model)
        if not self.model.correlated:
            lines.append("To fit what the roads share, put correlated = true under [traffic].")
        return "\n".join(lines)


def fit_traffic(
    records: PathLike,
    network: Network,
    base: TrafficModel | None = None,
    options: FitOptions | None = None,
    *,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    correlated: bool = False,
) -> TrafficFit:
    """Fit a model to a file of speed records, or to the files of a glob.

    ``base`` serves where there are no records, and gives ``levels`` and ``noise``; it is the
    typical profile by default. ``encoding`` names the code page, where that cannot be told.
    ``columns`` gives the heading for a role, as in ``{"road": "Section no"}``.
    With ``correlated``, or a ``base`` that is, what the roads share is fitted too.

    A period borrows readings from up to an hour each way, until it has 20 for the mean and 40 for
    the deviation. Periods further from any reading follow ``base``, scaled to the road's measured
    speeds. Roads with no readings follow it unscaled. Outside ``hours``, the nearest period holds.

    A road's autocorrelation is measured at its usual recording interval, of up to 2 hours. It is
    shrunk toward that of all roads, which has the weight of 30 pairs of readings. The
    ``correlation`` is the value, from 0 to 0.995, at which the Markov chain gives the same
    autocorrelation.
    """
    from locker_gym.scenarios.speeds.reading import read_records

    base, options = base or typical_traffic(network), options or FitOptions()
    check_same_roads(network, base)
    if checked_flag("correlated", correlated):
        base = replace(base, shared=SharedVariation())
    read = read_records(
        matching_files(records), network, options, Hints(encoding, columns=columns or {})
    )
    measures = measure(read, network, modelled_periods(options))
    check_unit(measures, network, records)
    return complete(measures, network, base, options, read.notes, records)


def check_unit(measures: Measures, network: Network, where: object) -> None:
    """Warn if the readings are so far from the speed limits that their unit is probably wrong."""
    count = measures.readings.sum(axis=0)
    read = count > 0
    if not read.any():
        return
    mean = np.nansum(measures.readings * measures.mean_kmh, axis=0)[read] / count[read]
    share = float(np.median(mean / network.speed_kmh[measures.roads[read]]))
    if share < _LEAST_SHARE_OF_LIMIT:
        advice = "If the records are in metres per second, " + how_to_set("unit", '"mps"')
    elif share > _MOST_SHARE_OF_LIMIT:
        advice = "Check the unit of the records and that of the limits"
    else:
        return
    warnings.warn(
        f"{where}: a typical road's mean speed is {share:.0%} of its speed limit. {advice}.",
        ScenarioWarning,
        stacklevel=3,
    )


def complete(
    measures: Measures,
    network: Network,
    base: TrafficModel,
    options: FitOptions,
    notes: Sequence[str],
    where: object,
    shared: SharedVariation | None = None,
) -> TrafficFit:
    """The model that has these measures, and the base's values where they are silent.

    If the base is correlated, what the roads share is fitted, unless ``shared`` already gives it.
    """
    periods, roads = modelled_periods(options), measures.roads
    count = measures.readings[periods]
    if not count.any():
        raise InputError(f"{where}: no reading is within the hours {options.hours}.")
    rows = [base.row(period * PERIOD_S) for period in range(PERIODS_PER_DAY)[periods]]
    mean, deviation = base.mean_kmh[rows], base.deviation_kmh[rows]
    own_mean, own_deviation = measures.mean_kmh[periods], measures.deviation_kmh[periods]

    # In hours without readings, a road follows the base's shape at its own level.
    usual = mean[:, roads].clip(min=1e-3)
    weight = (count * usual).sum(axis=0)
    level = np.ones_like(weight)
    np.divide(np.nansum(count * own_mean, axis=0), weight, out=level, where=weight > 0)
    mean[:, roads] = np.where(np.isnan(own_mean), usual * level, own_mean)
    scaled = deviation[:, roads] * mean[:, roads] / usual
    deviation[:, roads] = np.where(np.isnan(own_deviation), scaled, own_deviation)

    correlation = base.correlation.copy()
    fitted = chain_correlation(measures.autocorrelation, measures.interval, base.levels)
    correlation[roads] = np.where(np.isnan(fitted), correlation[roads], fitted)
    model = TrafficModel(
        mean, deviation, correlation, periods.start, base.levels, base.noise, jams=base.jams
    )

    measured = np.count_nonzero(count) / mean.size
    known = np.count_nonzero(~np.isnan(own_mean)) / mean.size
    shares = measured, known - measured, 1 - known
    dates, intervals = measures.dates, measures.interval[measures.interval > 0]
    every = f", mostly every {np.bincount(intervals).argmax() * 5} min" if len(intervals) else ""
    lines = [
        f"{count.sum():,} readings{every}, on {len(dates)} day{'s' * (len(dates) > 1)} from "
        f"{dates[0]} to {dates[-1]}, {options.hours}, "
        f"for {count.any(axis=0).sum():,} of {base.n_roads:,} roads.",
        "Of the 5-minute periods of all roads, {:.1%} are measured, {:.1%} are borrowed from "
        "nearby periods and {:.1%} are filled in from the profile.".format(*shares),
        *notes,
    ]
    first_period = daytime_of(periods).start
    sample = RecordedSample(network, measures.sampled, measures.daytime_kmh, first_period)
    if base.correlated and len(sample.speeds) < FEWEST_DAYS:
        model = replace(model, shared=SharedVariation())
        lines.append(
            f"What roads share takes {FEWEST_DAYS} days to fit, and {len(sample.speeds)} are too "
            "few. It falls back to the default values, which are from Daejeon and Aarhus."
        )
    elif base.correlated:
        model = replace(model, shared=shared or fit_shared(model, sample))
    elif capped := np.count_nonzero(fitted == FITTED_CORRELATIONS[-1]):
        lines.append(
            f"The speeds of {capped:,} of the roads persist longer than {base.levels} levels can "
            "show. Raise levels under [traffic] to fit them better."
        )
    return TrafficFit(model, *shares, tuple(lines), sample)


def chain_correlation(autocorrelation: Array, interval: Array, levels: int) -> Array:
    """(roads,) the correlation whose chain gives speeds ``interval`` periods apart this one.

    The chain remembers only the band, so this is more than the ``interval``-th root.
    """
    fitted = np.full(len(interval), np.nan)
    if levels == 1:
        return fitted
    for periods in np.unique(interval[interval > 0]):
        reached = chain_autocorrelation(FITTED_CORRELATIONS, int(periods), levels)
        reached = np.maximum.accumulate(reached)  # rounding jitters the values near zero
        wanted = autocorrelation[interval == periods]
        fitted[interval == periods] = np.interp(wanted, reached, FITTED_CORRELATIONS) * (wanted > 0)
    return fitted.round(3)
