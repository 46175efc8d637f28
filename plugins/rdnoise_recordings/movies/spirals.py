"""Decide which of a signal's rhythms is a spiral's own, and which spiral is meant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rdnoise import Array, InputError, Tracker

from ..linking import choose_path
from ..onset import TRUSTED_TURNS
from ..recording import MANY_TRACKS
from .cores import Core, count_arms, find_cores
from .rhythm import WINDOW_TURNS, Rhythm, no_spiral
from .signal import Signal
from .spectrum import Peak, Spectrum
from .view import View
from .waves import Waves, measure_waves

MIN_LASTING_SHARE = 0.3
"""A spiral must last for this share of a movie to confirm a guess at the axes or the rhythm."""

_MIN_OTHER_STRENGTH = 0.1  # of the strongest peak, for a second spiral to be looked for unasked
_MIN_HARMONIC_STRENGTH = 0.6  # likewise, if the second would turn two or three times as fast as the first
_SAME_RHYTHM = 0.08  # as a relative difference of two periods
_MIN_SOLID_SHARE = 0.8  # of the tissue with its narrow gaps
_MIN_AGREEING_SHARE = 0.5  # of the tissue about a core


@dataclass(frozen=True)
class FilmedSpiral:
    """A filmed spiral is a core in the phase of one rhythm. Lengths are in binned pixels, and times in frames."""

    view: View
    core: Core
    arms: int

    track_count: int
    """The rhythm has this many lasting tracks, counting this spiral's."""

    others: tuple["FilmedSpiral", ...] = ()
    """The other spirals lie elsewhere and have another rhythm."""

    has_slower_rhythm: bool = False
    """A slower rhythm is a peak in the spectrum at a multiple of the spiral's period, in which no core was found."""

    is_faint: bool = False
    """A spiral is faint if the movie is grainy, or if a harmonic is stronger than the spiral's rhythm."""

    @property
    def period(self) -> float:
        return self.view.rhythm.period

    @property
    def waves(self) -> Waves:
        return self.view.waves

    @property
    def place(self) -> complex:
        return self.core.path.median_position

    @property
    def is_reliable(self) -> bool:
        """Return whether the spiral has one arm, and lasts."""
        visible_time = len(self.view.rhythm.span) - WINDOW_TURNS * self.period
        return self.arms == 1 and self.core.path.duration > MIN_LASTING_SHARE * visible_time

    @property
    def is_clear(self) -> bool:
        """Return whether the spiral is reliable, and nothing suggests that noise hides a better answer."""
        is_ragged = self.waves.tissue.sum() < _MIN_SOLID_SHARE * self.waves.bridged_tissue.sum()
        return self.is_reliable and not (self.has_slower_rhythm or is_ragged or self.track_count > MANY_TRACKS)

    def periods_nearby(self) -> Array:
        """Return the local period during the spiral's life, in the tissue within half a wavelength of its path."""
        path = self.core.path
        reach = self.core.scar_radius + self.waves.wavelength / 2 + path.wandering
        periods, _, _ = self.waves.local_periods(path.time[0], path.time[-1])
        return np.asarray(periods[self.waves.within(self.place, reach) & np.isfinite(periods)])


@dataclass(frozen=True)
class Search:
    """A search looks for a spiral in one signal. With `near`, the spiral nearest to that point is wanted."""

    signal: Signal
    spectrum: Spectrum
    tracker: type[Tracker]
    near: complex | None
    blur: float

    def best(self, peaks: list[Peak]) -> FilmedSpiral:
        """Return a spiral that lasts and has one arm, or else whatever the first of the peaks shows.

        The first peak may be the rhythm of pacing, of alternans, of a block or of a harmonic.
        """
        first = self._rhythm(peaks[0].period)
        found: list[FilmedSpiral] = []
        coreless: list[Peak] = []
        errors = []
        for peak in peaks:
            known = [spiral for spiral in found if spiral.is_reliable]
            if all(self._may_add_to(spiral, peak) for spiral in known):
                slower = [spiral for spiral in known if self.spectrum.is_harmonic(peak.period, of=spiral.period)]
                try:
                    rhythm = first if peak is peaks[0] else self._rhythm(peak.period)
                    found.append(self._spiral_in(rhythm, self.near, slower))
                except InputError as error:
                    coreless.append(peak)
                    errors.append(error)
        distinct = self._distinct([spiral for spiral in found if spiral.is_reliable])
        if not distinct and peaks[0] in coreless:
            raise errors[0]
        chosen = min(distinct or found[:1], key=lambda each: 0 if self.near is None else abs(each.place - self.near))
        beats = [peak.period for peak in peaks if self.spectrum.is_harmonic(chosen.period, of=peak.period)]
        if any(round(period / chosen.period) == chosen.arms for period in beats):
            beat = chosen.arms * chosen.period
            why = f"each beat of about {beat:.3g} frames has {chosen.arms} humps, and they hide its core"
            raise no_spiral(self.signal.movie, why)
        strongest = max(peaks, key=lambda peak: peak.strength)
        return replace(
            self._at_its_own_period(chosen),
            others=tuple(spiral for spiral in distinct if spiral is not chosen),
            has_slower_rhythm=any(peak.period in beats for peak in coreless),
            is_faint=bool(self.blur) or self.spectrum.is_harmonic(strongest.period, of=chosen.period),
        )

    def _rhythm(self, period: float) -> Rhythm:
        return Rhythm.of(self.signal, self.spectrum, period, self.blur)

    def _spiral_in(self, rhythm: Rhythm, near: complex | None, slower: Sequence[FilmedSpiral] = ()) -> FilmedSpiral:
        """Return a rhythm's spiral, if possible apart from the `slower` spirals, of which the rhythm is a harmonic."""
        view = View(rhythm, measure_waves(rhythm))
        cores = find_cores(view, self.tracker)
        if not cores:
            why = f"waves pass about every {rhythm.period:.3g} frames, but turn about no tip or scar"
            raise no_spiral(rhythm.movie, why)
        reach = view.waves.wavelength / 2
        for spiral in slower:
            apart = [core for core in cores if spiral.waves.tissue_share(core.path.median_position, reach) < 0.5]
            cores = apart or cores
        chosen, count = choose_path([core.path for core in cores], near)
        return FilmedSpiral(view, cores[chosen], count_arms(view.waves, cores[chosen]), count)

    def _may_add_to(self, spiral: FilmedSpiral, peak: Peak) -> bool:
        """Return whether a peak is worth more passes over the movie, now that a reliable spiral is known."""
        if self.spectrum.is_harmonic(spiral.period, of=peak.period):
            return True
        if self.spectrum.is_harmonic(peak.period, of=spiral.period):
            # Tissue that this rhythm leaves out may follow a faster rhythm, within a ring of 2:1 block.
            places = [spiral.place] if self.near is None else [spiral.place, self.near]
            has_hole = any(spiral.waves.tissue_share(place, spiral.waves.wavelength / 4) < 0.6 for place in places)
            return has_hole or peak.strength > _MIN_HARMONIC_STRENGTH
        is_another = abs(peak.period / spiral.period - 1) > _SAME_RHYTHM
        return is_another and (self.near is not None or peak.strength > _MIN_OTHER_STRENGTH)

    def _distinct(self, spirals: list[FilmedSpiral]) -> list[FilmedSpiral]:
        """Return the spirals without the duplicates, which show a listed spiral in a rhythm that is not its own."""
        kept: list[FilmedSpiral] = []
        for spiral in spirals:
            for index, other in enumerate(kept):
                fast, slow = sorted((spiral, other), key=lambda each: each.period)
                is_harmonic = self.spectrum.is_harmonic(fast.period, of=slow.period)
                if is_harmonic and _is_only_a_harmonic(fast, slow):
                    kept[index] = slow
                    break
                if abs(fast.place - slow.place) < slow.core.scar_radius + slow.waves.wavelength / 2:
                    kept[index] = fast if is_harmonic else other
                    break
            else:
                kept.append(spiral)
        return kept

    def _at_its_own_period(self, spiral: FilmedSpiral) -> FilmedSpiral:
        """Return a spiral in the rhythm of the nearby tissue, or refuse the spiral if that tissue has no rhythm."""
        periods = spiral.periods_nearby()
        if len(periods) and abs(np.median(periods) / spiral.period - 1) > _SAME_RHYTHM:
            spiral = self._spiral_in(self._rhythm(float(np.median(periods))), spiral.place)
            periods = spiral.periods_nearby()
        if not len(periods) or np.mean(np.abs(periods / spiral.period - 1) < 0.2) < _MIN_AGREEING_SHARE:
            why = f"waves pass about every {spiral.period:.3g} frames, but keep no one rhythm about any tip"
            raise no_spiral(self.signal.movie, why)
        if spiral.track_count > MANY_TRACKS and spiral.core.path.duration < TRUSTED_TURNS * spiral.period:
            why = f"waves pass about every {spiral.period:.3g} frames, but their {spiral.track_count} tips come and go"
            raise no_spiral(self.signal.movie, why)
        return spiral


def _is_only_a_harmonic(fast: FilmedSpiral, slow: FilmedSpiral) -> bool:
    """Return whether a spiral is only a harmonic of a slower spiral, whose beat has several humps.

    The slower rhythm is then there wherever the faster is, and the faster phase winds more than once about its core.
    """
    near = fast.waves.tissue & fast.waves.within(fast.place, fast.waves.wavelength / 2)
    if not near.any() or slow.waves.tissue[near].mean() < 0.5:
        return False
    is_elsewhere = abs(fast.place - slow.place) > slow.waves.wavelength / 2
    return is_elsewhere or count_arms(fast.waves, slow.core, slow.waves.wavelength) > 1
