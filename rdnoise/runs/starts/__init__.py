"""This package grows the spiral from which runs start, or says why there is none.

Normally the spiral grows from the model's `start`, is shifted to the centre, and settles for 20 to 55 turns. A
noise-free run of at least 24 turns then gives ω0.

- A turn has 13 to 21 frames, or more where a thin pulse must be seen at fixed points. The duration is rounded to whole
  frames.
- If ω0 differs by more than 2% from the rhythm at eight fixed points, the tracker has gone wrong and the study is
  refused. For a travelling tip, its Doppler shift is added to that tolerance.
- Unsettled spirals get one more turn if they must be shifted to the centre. Their first turns also decide which
  variable and which levels mark the tip: those that best tell a wave's front from its back.
- The edge of a medium under 1.5 wavelengths across can change the speed by some per cent. If you gave no size, rdnoise
  widens a built-in model's medium to 2 wavelengths. A size that you gave is kept, with a warning.
- A spiral with a wide core deforms as it turns, so no ring matches its first frame. If `phase-defect` is in doubt even
  with no noise, it uses the method of `isoline` for that spiral, and the report's methods say so.

If the split scheme's cells are 1.5 times as fine as a built-in model's own, in a medium at least as wide, the spiral
first settles on the model's own cells. It then needs only 14 turns on the fine ones.
"""
