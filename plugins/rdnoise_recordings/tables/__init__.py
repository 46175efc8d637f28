"""These modules read tables from text files and workbooks.

Columns are recognised by their names, in any case and order, and other columns are ignored. A unit may stand in
brackets, after the name as in `period_ms`, in a row of its own below the header, or in every cell. A cell may also hold
its error, as in `126.1 ± 0.8`.

- σ: `sigma`, `σ`, `noise`; or its square, `sigma^2` or `noise (mV²)`. Units: any but dB.
- angular speed: `omega`, `Ω`, `speed`. Units: `rad/s`, `deg/ms`, `1/s`, `rpm`.
- frequency, which counts whole turns: `frequency`, `f`, `DF`. Units: `mHz`, `Hz`, `kHz`, `bpm`, `1/min`.
- period: `period`, `T`, `cycle length`, `CL`. Units: `µs`, `ms`, `s`, `min`, `h`, `frames`.
- its standard error, if any: `stderr`, `SE`, `SEM`, `error`, `±`, `period_error`. Units: the same, or `%`.
- or its standard deviation, which is divided by √n: `SD`, `std`, `period_sd`, beside `n`, `count` or `trials`. Units:
  the same.
- a tip's time: `time`, `t`, `timestamp`, `step`, `frame`, `slice`. Units: any.
- its place: `x`, `y`, `tip_x`, `tip_y`, `centroid_x`, `centroid_y`; or else `XM`, `YM` or `col`, `row`. Units: any.

The answer is in radians per the table's unit of time. A table of speeds needs a header. In a tip file without one, the
first three columns are taken as time, x and y.

A tip's time may also be a clock's, such as `2024-03-05 23:55:02`, `05.03.2024 23:55:02`, `11:55:02 PM` or `55:02.5`. It
is then counted in seconds from the first. Day and month are taken in the order that makes the recording shorter.

These forms are read:

- separators: commas, semicolons, tabs, bars or spaces, with or without quotes.
- numbers: a decimal point or comma, exponents, and marks between thousands.
- encodings: UTF-8, UTF-16, UTF-32 and Windows-1252, with any line ends. UTF-16 with no BOM must begin with a Latin
  letter, a digit or punctuation.
- a header of several rows: names, units and comments below one another, as TrackMate, Origin, DeepLabCut and pandas
  write them.
- passed over: titles, comments (`#`, `%`, `//`), blank rows, footnotes and a repeated header.
- left out, with a note: a row with an empty, `NaN` or `n/a` cell, and a row labelled as a total, a mean or the like.
- a workbook: the one sheet that has such a table.

A table that could be read in two ways is refused:

- For `1,234`, where no other number shows which mark is the decimal one, write `1234` or `1,2340`.
- For decimal commas between commas, write semicolons between the cells.
- For an empty cell between spaces, write `nan`.
- For `omega (Hz)`, write `omega (rad/s)` or `f (Hz)`.
- For one `error` beside both Ω and a period, write `omega_error`.
- For a standard deviation with no `n`, write a column `n`, or `--columns stderr=…` if it is a standard error.
- For a time such as `12:30`, write `12:30:00` or `0:12:30`.
- For two tables, in one file or on two sheets, write one to a file.
"""
