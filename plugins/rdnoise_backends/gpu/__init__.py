"""The `cuda` and `opencl` backends: one C kernel, printed from the system, on a device that has passed a trial.

`kernels.h` is the template, `printer` fills it in, `stepper` and `feeds` launch it, and `cuda` and `opencl` are
the only files that know a driver.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import ClassVar

import rdnoise as rd

from . import cuda, opencl
from .devices import Device, MissingError


class _DeviceBackend(rd.Backend):
    accelerated = True
    find_devices: ClassVar[Callable[[], list[Device]]]

    def __init__(self, device: str | None = None) -> None:
        candidates = self._devices_found() if device is None else [self._device_named(device)]
        if refusal := _refusal(candidates):
            raise rd.InputError(refusal)
        self._device = next(candidate for candidate in candidates if not _trial_failure(candidate))

    @classmethod
    def devices(cls) -> list[str]:
        return sorted(map(str, cls._devices_found()))

    @classmethod
    def unavailable(cls) -> str | None:
        try:
            cls.find_devices()
        except MissingError as error:
            return str(error)
        return _refusal(cls._devices_found())

    @classmethod
    def automatic(cls) -> bool:
        return any(device.gpu and not _trial_failure(device) for device in cls._devices_found())

    def obstacle(self, dtype: str) -> str | None:
        return _refusal([self._device], dtype)

    def batch(self, system: rd.System) -> int:
        from .stepper import batch_size

        return batch_size(system, self._device)

    def stepper(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> rd.Stepper:
        from .stepper import DeviceStepper

        if obstacle := self.obstacle(dtype):
            raise rd.InputError(obstacle)
        return DeviceStepper(system, draws, dtype, self._device)

    @classmethod
    def _devices_found(cls) -> list[Device]:
        """GPUs first."""
        try:
            return sorted(cls.find_devices(), key=lambda device: not device.gpu)
        except MissingError:
            return []

    def _device_named(self, asked: str) -> Device:
        """A device by its number, or by a part of its name that no other has."""
        devices = self._devices_found()
        numbered = [device for device in devices if str(device.number) == asked]
        named = [device for device in devices if asked.lower() in device.name.lower()]
        if len(matches := numbered if asked.isdigit() and len(asked) < 3 else named) != 1:
            listed = "; ".join(self.devices())
            raise rd.InputError(
                f"--device {asked} fits {len(matches)} {self.name} devices. Give a number of: {listed}."
            )
        return matches[0]


def _trial_failure(device: Device, dtype: str = "float32") -> str | None:
    from .trial import failure

    return failure(device, dtype)


def _refusal(devices: Sequence[Device], dtype: str = "float32") -> str | None:
    """Why none of these devices will do, or None if one will."""
    if not all(_trial_failure(device, dtype) for device in devices):
        return None
    faults = "; ".join(f"device {device} is refused, because {_trial_failure(device, dtype)}" for device in devices)
    return f"{faults}. Use --backend numba, another --device or --dtype, or a newer driver."


class Cuda(_DeviceBackend):
    """NVIDIA GPUs, through CuPy."""

    name = "cuda"
    priority = 30
    find_devices = staticmethod(cuda.find_devices)

    @classmethod
    def automatic(cls) -> bool:
        return cuda.has_driver() and super().automatic()


class OpenCL(_DeviceBackend):
    """AMD, Intel and Apple GPUs, through PyOpenCL."""

    name = "opencl"
    priority = 20
    find_devices = staticmethod(opencl.find_devices)
