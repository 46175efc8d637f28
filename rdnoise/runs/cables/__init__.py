"""This package measures waves in one row of cells: single, paced and under noise.

rdnoise excites the first twentieth of the cable, and fits the speed between 30% and 70% of its length. The cable is 25
mm long for a cell file, and otherwise as long as the model's medium is wide. Where rdnoise chooses the grid, the speed
is within 1% of the continuum's.

APD90 is measured in the middle cell. It begins when the upstroke is halfway from the cycle's lowest value to its peak,
and ends when the cell has come 90% of the way back. A front that never recovers has no APD90.

A note warns you if the speed or the APD changes along the cable. The speed does so when a file's initial state is not
at rest.

A cell that beats by itself has a plane wave too, if the wave crosses the cable first. Otherwise a message says when the
cells fired.

Under noise, the cable moves along with the front. A run's speed comes from the distance that the front covers in the
last 90% of `--duration`. The cable stands for a strip as wide as the noise's reference length, so σ means the same for
any dx. `tests/workflows/test_wave.py` checks the exact speed and variance of Nagumo's noisy front, in both Itô's and
Stratonovich's calculus.

In a paced cable, six slower beats lead up to the given period. Pacing then goes on until the beats repeat to 0.1%, or
for 41 stimuli.

A restitution curve's steepest slope is taken between neighbouring beats, from `1:1` responses and the shorter beats of
alternans. It can only be as steep as your periods reach, so add some near the first block.

Under noise, each paced run goes on from the steady train for 8 stimuli, or for `--duration`. A level has the mean
speed, APD90 and interval of the waves that crossed, and the share of the stimuli that was `conducted`. A sweep has a
curve for each σ.
"""
