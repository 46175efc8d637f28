"""Six TIFF stacks as an optical mapping camera would record them, to try `rdnoise track` on."""

import tempfile
from pathlib import Path

import numpy as np
import tifffile
import zarr

import rdnoise as rd

random = np.random.default_rng(0)
for sigma in (0.2, 0.3, 0.4, 0.5, 0.65, 0.8):
    with tempfile.TemporaryDirectory() as folder:
        run = rd.Simulation("barkley", "spatiotemporal:multiplicative", sigma=sigma, size=96, duration=150)
        run.run(out=Path(folder, "fields.zarr"))
        u = zarr.open_group(Path(folder, "fields.zarr"))["fields"][:, 0, ::2, ::2][:, ::-1]  # an image has +y on top
    # The dye dims when the tissue is excited, and bleaches. Outside the dish it is dark.
    bleaching = np.exp(-np.linspace(0, 0.3, len(u)))[:, None, None]
    light = np.nan_to_num(bleaching * (20000 - 2000 * u), nan=3000)
    tifffile.imwrite(f"dish-{sigma}.tif", random.normal(light, 400).astype(np.uint16))
    print(f"Wrote dish-{sigma}.tif")
