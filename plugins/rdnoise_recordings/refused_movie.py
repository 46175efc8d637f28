"""Draw what was seen in a movie that is refused."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdnoise import Array, Mask
from rdnoise import drawing as c


@dataclass(frozen=True)
class RefusedMovie:
    """A `RefusedMovie` holds what was seen in a movie that shows no spiral. The images are [y, x]."""

    frame: Array

    allowed: Mask
    """The allowed pixels are not masked and hold a number."""

    tissue: Mask
    """The tissue is the pixels that keep the likeliest rhythm together with their neighbours."""

    frequency: Array
    """The frequency is in cycles a frame."""

    power: Array

    periods: tuple[float, ...]
    """The spectrum peaks at these periods in frames, the likeliest first."""

    is_picture: bool = False
    """In a picture, the first row is seen at the top."""

    def draw(self, source: str) -> "c.JournalFigure":
        """Return a figure of the frame, the mask and the spectrum."""
        from matplotlib.colors import ListedColormap

        with c.canvas(3, height=2.6) as (figure, (frame, mask, spectrum)):
            origin: Literal["upper", "lower"] = "upper" if self.is_picture else "lower"
            frame.imshow(self.frame, "gray", origin=origin)
            frame.set(title=c.label(source[-30:]), xlabel="x (binned pixels)", ylabel="y")
            colours = ListedColormap(["white", "0.8", c.BLUE])
            mask.imshow(
                self.allowed.astype(int) + self.tissue, colours, vmin=0, vmax=2, origin=origin, interpolation="nearest"
            )
            mask.set(title="blue: waves; grey: none found;\nwhite: masked or no number", xlabel="x (binned pixels)")
            if not self.power.any():
                c.say_empty(spectrum, "nothing varies")
                return figure
            spectrum.plot(self.frequency, 10 * np.log10(self.power / self.power.max() + 1e-9), color=c.BLUE)
            for period in self.periods:
                spectrum.axvline(1 / period, color=c.RED, linewidth=0.6, linestyle=":")
            peaks = ", ".join(f"{period:.3g}" for period in self.periods[:3])
            title = f"period: {peaks} frames" if peaks else "no peak"
            spectrum.set(title=title, xlabel="cycles a frame", ylabel="power (dB)")
        return figure
