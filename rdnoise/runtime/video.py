"""This module opens video files with PyAV, which comes with the extra `movies`."""

from pathlib import Path
from typing import Any

from .errors import InputError


def require_pyav(path: Path) -> Any:
    """Import and return PyAV, or raise an error that says that the video at `path` needs PyAV."""
    try:
        import av
    except ImportError:
        raise InputError(f"{path} is a video, which needs the extra `movies`. Run `pip install av`.") from None
    return av


def open_container(path: Path, mode: str = "r") -> Any:
    """Open a video file with PyAV, which may then read no other file or address."""
    # A file that is really a playlist must not make FFmpeg fetch anything.
    options = {"protocol_whitelist": "file"} if mode == "r" else {}
    return require_pyav(path).open(f"file:{path.absolute()}", mode, options=options, metadata_errors="replace")
