"""Each format has a reader here, which loads its library only when a file is opened."""

import functools
from pathlib import Path

from rdnoise import FileArray, InputError, Reader, Request
from rdnoise.reading import reporting_damage

from .containers import hdf5_entries, mat_entries, myokit_entries, npz_entries, open_npy
from .entry import NamedArray
from .images import TIFF_SUFFIXES
from .micam import open_micam
from .named_arrays import chosen_array, with_series
from .pictures import open_animation, open_folder, open_picture
from .tiff import open_tiff
from .video import open_video
from .zarr_groups import is_zarr, open_zarr

_RARE_VIDEOS = (".mts", ".m2ts", ".flv", ".3gp")
_HDF5 = (".h5", ".hdf5", ".hdf", ".he5", ".nc")
_LISTERS = {".npz": npz_entries, ".mat": mat_entries, ".zip": myokit_entries, **dict.fromkeys(_HDF5, hdf5_entries)}


class Arrays(Reader):
    """This reader opens the arrays of NumPy, MATLAB, HDF5, NetCDF and Myokit."""

    name = "arrays"
    suffixes = (".npy", *_LISTERS)

    @functools.cached_property
    def entries(self) -> dict[str, NamedArray]:
        """Return the file's arrays by name. The array in an `.npy` file has the empty name."""
        with reporting_damage(self.path):
            if lister := _LISTERS.get(self.path.suffix.lower()):
                return with_series(lister(self.path, self.stack))
            array = open_npy(self.path)
            return {"": NamedArray(array.shape, lambda: array)}

    def open(self, request: Request) -> FileArray:
        suffix = self.path.suffix.lower()
        if suffix in _LISTERS:
            return chosen_array(request, self.entries, own_units=suffix in _HDF5)
        array = self.entries[""].open()
        if array.notes and request.use != "movie":  # only a movie can do without its end
            raise InputError(f"{self.path} is cut short. Save or copy it again.")
        return array


class Tiff(Reader):
    """This reader opens TIFF pictures and stacks, with the calibration of ImageJ and OME."""

    name = "tiff"
    suffixes = TIFF_SUFFIXES

    def open(self, request: Request) -> FileArray:
        return open_picture(request) if request.use == "map" else open_tiff(request, self.stack)


class Pictures(Reader):
    """This reader opens pictures, and animations such as a GIF."""

    name = "pictures"
    suffixes = (
        ".png",
        ".apng",
        ".gif",
        ".webp",
        ".jpg",
        ".jpeg",
        ".jfif",
        ".bmp",
        ".pbm",
        ".pgm",
        ".ppm",
        ".pnm",
        ".pfm",
        ".jp2",
        ".tga",
        ".pcx",
    )

    def open(self, request: Request) -> FileArray:
        return open_picture(request) if request.use == "map" else open_animation(request, self.stack)


class Video(Reader):
    """This reader opens videos through PyAV."""

    name = "video"
    suffixes = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".wmv", ".mpg", ".mpeg", ".ogv", *_RARE_VIDEOS)

    def open(self, request: Request) -> FileArray:
        return open_video(request, self.stack)


class Micam(Reader):
    """This reader opens the recordings of SciMedia's MiCAM05 camera."""

    name = "micam"
    suffixes = (".gsd", ".gsh")

    def open(self, request: Request) -> FileArray:
        return open_micam(request)


class Folders(Reader):
    """This reader opens a zarr array or group, or a folder with a picture for each frame."""

    name = "folders"

    @classmethod
    def reads(cls, path: Path) -> bool:
        return path.is_dir()

    def open(self, request: Request) -> FileArray:
        return open_zarr(request) if is_zarr(self.path) else open_folder(request)
