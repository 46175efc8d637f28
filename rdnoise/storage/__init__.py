"""This package writes and reads the zarr files: a study's store, a theory's arrays and a simulation's fields.

A study's store is a group in zarr format 3, which `xarray.open_zarr` reads. The store itself has one of three formats,
and every later release opens each of them. Select runs by `status == 1`, because the tracks of a run with status 0 may
be partly written. The levels are stored in the order in which they were added, so use `sortby("sigma")`.

Each run has a chunk of its own in each array. Where runs are made in batches, sixteen chunks share a file, as a shard.

Format 1 has these arrays, with their dimensions in brackets:

- `angle` (sigma, run, time): the radians turned, in the spiral's own direction. NaN once a run is lost.
- `tip_x`, `tip_y` (sigma, run, time): the tip's position, measured from the centre of the starting medium.
- `noise` (sigma, run, time): the sum of ξ√dt since the previous frame, only for noise that is uniform in space.
- `status` (sigma, run): 0 not yet run, 1 kept, 2 broke up, 3 vanished, 4 met the edge, 5 diverged.
- `unclear` (sigma, run): the share of frames in which the tracker was in doubt. NaN for a run not yet made.
- `lost_at` (sigma, run): the time of a lost run's last frame with one spiral. NaN for a kept run.
- `slipped` (sigma, run): the turns by which a kept run's angle is ahead of the waves. NaN if not checked.
- `further_tips` (sigma, run): the mean number of tips besides a kept run's own. NaN if there were none.
- `predicted` (sigma, run): for `theory-variates`, the speed that a run's own noise should add, beyond the mean.
  Otherwise NaN.
- `tip_offset`, `reference_tip_offset` (sigma, run, time, axis): the offset in x and y from a tracker's whole cell to
  the tip, for pictures.
- `reference_angle`, `reference_tip_x`, `reference_tip_y` (reference_time): the track of the noise-free run.
- `start` (variable, y, x): the spiral from which all runs start, with 0 outside the medium.
- `last_frame` (sigma, variable, y, x): the last frame of each level's run 0.

It has these attributes:

- `format_version`, `versions`: the number of the format, and the versions of rdnoise and its libraries that made the
  store.
- `identity`: what a study must match to use this store. Its key `corrected` sets apart runs that an earlier release got
  wrong.
- `own_size`, `grid_error`: whether rdnoise chose the medium's size, and the error of its grid.
- `study`, `backend`: the last request, as the arguments of `rd.Study`, and the backend that ran it.
- `model`: the model's names and units.
- `noise`: the noise's ℓ, τ and amplitude.
- `spiral`: its period, direction and motion, whether its waves are `countable`, and its `wave_spacing` and
  `wavelength`.
- `plugins`: the kind, name, package and version of each plugin in the last request.
- `divergence`: only if a run diverged: the variable that went wrong first in one such run, when, and why.
- `search`, `searched`: the trials of `--sigma-max auto`, and whether the last request used them.
- `published`, `prediction`: a recipe's published values and the theory's values, if there are any.
- `features`: the features that the study requires beyond the first five, if there are any.
- `notes`: the last request's notes on its options and plugins, if there are any.

`wave_spacing` and `wavelength` are in cells. `wavelength` is the value that the trackers use, and is at most the
medium's radius.

A study has format 2 if it runs in tissue, starts from an unsettled spiral or has observables. A store has the lowest
format that holds it. Format 2 adds these arrays:

- `anchored`, `fragmented` (sigma, run): 1 if the run was anchored or fragmented, and otherwise 0.
- `unpinned_at` (sigma, run): the time at which the spiral first left a hole that had anchored it, or NaN.
- `observed_NAME` (sigma, run, time): an observable's value in each frame, or NaN. The attribute `observables` has the
  units.
- `observed` (sigma, run): the number of those values, which reveals a lost chunk.
- `diverged_later` (sigma, run): 1 if the run continued past its loss and then diverged.
- `conductivity`, `fibres`, `parameter_NAME` (y, x): whichever of these maps the medium has, without its fibrosis.
- `source_tissue`, `source_fibres`, `source_parameter_NAME` (their own): the files from which the maps were made, with
  the lowest y first.

It also differs in these ways:

- `tip_x` and `tip_y` are NaN while a spiral turns about a scar.
- The attribute `study` has no `noise` if there is only fibrosis. The noise-free reference run has no fibrosis.
- The attribute `medium` lists the maps, and holds the anisotropy and the kind of fibrosis. Each run's pattern of
  fibrosis follows from that attribute and the seed.

A study has format 3 if it has a `--height`, a `--thickness` or probes, if it follows every spiral, or if an observable
is an array, is `cumulative` or `oscillates`.

- With a `--height`, the dimensions `x` and `y` may differ in length.
- In a slab, `last_frame` and the maps have the dimension `z`. `start` is the section in which tips are followed, and
  `start_slab` is a start of three dimensions. `filament_count`, `filament_length` and `filament_roughness` have a value
  in a few frames of each turn.
- An array's `observed_NAME` has the dimensions sigma, run, `NAME_axis_0` and any `NAME_axis_1`, and holds each run's
  value.
- The attribute `observables` has the names and coordinates of those `axes`, and says which observables are
  `cumulative`.
- `probes` has the dimensions sigma, run, probe and probe_time. The attribute `probes` has their places.
- If every spiral is followed, the tracks are those of the first spiral, and a run is kept if any spiral is left.
  `spirals_left` counts them. `timed` is 1 if the angle gives a speed, and `overrun` is 1 if pacing set the rhythm. The
  attribute `all_spirals` has each stimulus's times, and `electrode_N` is the map of an electrode.
"""
