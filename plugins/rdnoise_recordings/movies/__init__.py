"""These modules find and follow the spiral in a movie.

If the file names its axes, or has arrays `x` and `y` whose lengths fit two of them, those are used. Otherwise time may
come first or last, and an axis shorter than 8 is taken to hold variables. Where both orders are possible, the one that
shows a lasting spiral is taken, with a note. An array with three equal sides is refused. To settle the order yourself,
pass `--axes tyx`, `yxt` or `tvyx`, where `v` marks variables and `s` marks colours.

Counter-clockwise means from +x towards +y. Pictures, TIFF and video are read as they are seen, with +y at the top. In
an array, x counts columns and y counts rows, unless the file gives its axes' names or coordinates. `--near` and
`--mask` always take a viewer's columns and rows, so in a picture their y counts down from the top.

The first channel that shows a clear rhythm is measured. Colours are averaged, unless another mixture of them shows the
wave much better, as it does under a colour map or in a dish that turns from red to blue. To choose yourself, give
`--channel` a number, counted from 0, or `red`, `green` or `blue`. Transparent pixels count as black.

Only tissue is measured, which means the pixels that keep the rhythm together with their neighbours and have at least 3%
of the usual amplitude. To leave out more, give `--mask` an image or array of the frames' size that is 0 or transparent
outside the tissue. Gaps narrower than a third of a wavelength, such as a dead column or an electrode, are bridged.

Real recordings hold light that is not the wave's. `track` deals with the faults below, and names each one that it finds
in a note.

- For a flickering lamp, a step of exposure, or a long flash, the light that all pixels share is subtracted, except for
  the part that follows the waves.
- For a black, saturated or NaN frame, or a flash of up to 5 frames, the frame is left out, and the gap is interpolated
  from its neighbours.
- For two to four lights in turn, only the frames of the light with the strongest signal are used.
- For a jump, or a gap of over three quarters of a turn, the longest unbroken part with a spiral is measured.
- For a spiral that begins late or ends early, the spiral is measured while it lives, without the turn and a quarter
  next to its birth or death.
- For grain that hides the wave, the phase is averaged over about 4 or 9 pixels.

`track` first finds the spiral's rhythm, then each pixel's phase in that rhythm, and then the core about which the phase
winds.

The spectrum's strongest peaks are tried, and so is any slower peak of which the strongest is a harmonic. A rhythm
counts only if it shows a lasting core about which the phase winds once. That rule passes over pacing, a 2:1 block and a
beat's second hump. A second spiral with another period is named in a note. If the wrong rhythm is picked, give
`--period` a guess that is right to within a third.

Each pixel's phase is that of its signal at the spiral's frequency, in a sliding Hann window of two turns. It does not
depend on the signal's sign, its baseline or bleaching, and the window costs a turn at each end of the movie. The
phase's singularity is the centre of the core, so the path shows drift and meander but not the tip's own circle.

A movie with two variables or more shows the tip itself. If it has 12 frames a turn or more, it is also tracked as a
study's fields are. The levels that define the tip lie midway in each variable's range, or else at the means.

To catch a miscount, each tracker's count of turns is compared with the map of the local period around the core. The
count may be off by 2% or 0.4 turns, whichever is less, plus 0.1 turn and up to 10% for the Doppler shift of a moving
tip. Of the trackers that agree, the steadiest gives the speed. The mean phase around the core gives it instead if none
agrees, if the wave circles a scar, or if the rhythm is faint and the core stays put. A note then says so.
"""
