"""These modules open the arrays in users' files, so that any part of an array can be read alone.

Each entry below says what a kind of file may hold, where its clock and scale come from, and its default units.

- TIFF, in any compression: a movie. Series that were appended to one another are joined. Clock and scale: ImageJ's
  frame interval and pixel width. Units: frames, pixels.
- OME-TIFF: a movie, also over several files. Each position's file gives its own pixels. Clock and scale: each plane's
  `DeltaT` or the time increment, and the pixel size. Units: frames, pixels.
- `.npy`: a movie, also complex or in Pigreads' layout; or tips. Clock and scale: none. Units: frames, pixels.
- `.npz`, `.mat`: a movie or tips, also in structs and cells, or with an array for each frame. Text and tables beside
  them are passed over. Clock and scale: an array such as `t`, `times` or `frame_number`, a number such as `fps`, and
  arrays `x` and `y`. Units: frames, pixels.
- HDF5, NetCDF 3 and 4: a movie, also with a dataset for each frame or as py-pde saves it; or tips. Clock and scale: the
  same as `.npz`, or the axes' own coordinates. Units: the file's.
- zarr, OME-Zarr: a movie. Clock and scale: its coordinates, with xarray's dates and durations, or OME's axes. Units:
  the file's.
- Myokit's `DataBlock2d`, as `.zip`: a movie. It needs the extra `cells`. Clock and scale: its times. Units: the file's,
  pixels.
- MiCAM05's `.gsd`, with its `.gsh`: a movie, in the layout that optimap reads. Clock and scale: the frame rate. Units:
  ms, pixels.
- GIF, animated PNG or WebP: a movie. Clock and scale: the rate of playback, which need not be the camera's. Units:
  frames, pixels.
- MP4, AVI, MOV, MKV and other video: a movie. It needs the extra `movies`. Clock and scale: the rate of playback.
  Units: frames, pixels.
- a folder: pictures or `.npy` files, named by a count or a time: `shot9`, `shot10`; `t0.25`; `IMG_120059`. Clock and
  scale: none, but a missing number is a dropped frame. Units: frames, pixels.
- text, also as `.gz`, `.bz2` or `.xz`; or `.xlsx`: a table of tips. Clock and scale: the units in its header. Units:
  the file's.

Where the default is frames, a note gives the period by the file's own clock, and `--units file` gives the whole answer
in the file's units. `--dt` and `--dx` override both the default and the file. If the file says that its pixels are not
square, lengths count pixels' widths, and y is scaled to match. Numbers that are packed by the CF conventions, with
`scale_factor`, `add_offset` or `_FillValue`, are read as xarray reads them.

If a camera's clock shows that frames were dropped, each frame is placed at its own time, and the answer is in that
clock's units. A video's frames have their own times too, and its unit stays the usual frame. A note says so.

`--array NAME` picks among several arrays, OME images or series of pictures. A movie never takes its clock from a group
or struct that holds only another movie.

A file that stops early is read as far as it goes, with a note. That is not possible for a file that needs its end to be
opened, such as `.npz`, `.mat`, HDF5, most MP4, or a TIFF that has lost both its list of frames and their number.
"""
