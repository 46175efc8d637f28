"""The `cuda` and `opencl` backends print one C kernel from the system, and run it on a device that passed a trial.

`kernels.h` is the template, `printer` fills it in, `stepper` and `feeds` launch it, and `cuda` and `opencl` are
the only files that know a driver.

A device has to prove itself against NumPy before it is used:

- Once in each process and precision, it takes 13 steps under five forms of noise and with both schemes. Its fields must
  match to 10⁻⁴ in float32, or 10⁻¹⁰ in float64. If they do not, `auto` passes it over.
- Once for each problem, it takes a step with your own kinetics, medium and noises. The whole change, and the noise's
  own part of it, must each match to 1%. If they do not, the study stops with a message.

A batch has at most 256 runs, a quarter of the device's memory, and about four million cells. That keeps a launch far
below the time at which a display's watchdog would end it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import ClassVar

import rdnoise as rd

from ..built_in import BuiltInBackend
from . import cuda, opencl
from .devices import Device, MissingError

_REMEDY = "Use --backend numba, or another --device or --dtype."
_MAX_NUMBER_DIGITS = 2  # a longer number, such as 4090, is part of a device's name


class _DeviceBackend(BuiltInBackend):
    """This backend steps on one of the devices that `find_devices` lists."""

    accelerated = True
    find_devices: ClassVar[Callable[[], list[Device]]]

    def __init__(self, device: str | None = None) -> None:
        if missing := self.unavailable():
            raise rd.InputError(missing)
        candidates = self._devices_found() if device is None else self._devices_named(device)
        if device is not None and len(candidates) != 1:
            fits = f"--device {device} fits {len(candidates)} {self.name} devices"
            raise rd.InputError(f"{fits}. Give a number of: {'; '.join(self.devices())}.")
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
        return None  # a trial would touch devices that were not asked for

    @classmethod
    def automatic(cls, device: str | None = None) -> bool:
        if device is None:
            return any(each.gpu and not _trial_failure(each) for each in cls._devices_found())
        named = cls._devices_named(device)
        return any(each.gpu for each in (named if len(named) == 1 else cls._devices_found()))

    @classmethod
    def why_passed_over(cls) -> str | None:
        gpus = [device for device in cls._devices_found() if device.gpu]
        return _refusal(gpus) if gpus else None

    def obstacle(self, dtype: str) -> str | None:
        return _refusal([self._device], dtype)

    def batch(self, system: rd.System) -> int:
        from .stepper import batch_size

        return batch_size(system, self._device)

    def stepper(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> rd.Stepper:
        from .stepper import DeviceStepper
        from .trial import failure_on

        if obstacle := self.obstacle(dtype):
            raise rd.InputError(obstacle)
        if reason := failure_on(system, self._device, dtype):
            raise rd.InputError(f"device {self._device} is refused, because {reason}. {_REMEDY}")
        return DeviceStepper(system, draws, dtype, self._device)

    @classmethod
    def _devices_found(cls) -> list[Device]:
        """Return the devices of this backend, GPUs first. The list is empty if its package or driver is missing."""
        try:
            return sorted(cls.find_devices(), key=lambda device: not device.gpu)
        except MissingError:
            return []

    @classmethod
    def _devices_named(cls, asked: str) -> list[Device]:
        """Return the device with the number `asked`, or those whose names contain `asked`."""
        if asked.isdigit() and len(asked) <= _MAX_NUMBER_DIGITS:
            return [device for device in cls._devices_found() if str(device.number) == asked]
        return [device for device in cls._devices_found() if asked.lower() in device.name.lower()]


def _trial_failure(device: Device, dtype: str = "float32") -> str | None:
    """Return why the device fails its trial, or None. The trial loads SymPy, and so is imported only here."""
    from .trial import failure

    return failure(device, dtype)


def _refusal(devices: Sequence[Device], dtype: str = "float32") -> str | None:
    """Return a message that says why each device is refused, or None if any device passes its trial."""
    if not all(_trial_failure(device, dtype) for device in devices):
        return None
    reasons = "; ".join(f"device {device} is refused, because {_trial_failure(device, dtype)}" for device in devices)
    return f"{reasons}. {_REMEDY}"


class Cuda(_DeviceBackend):
    """NVIDIA GPUs, through CuPy."""

    name = "cuda"
    priority = 30
    find_devices = staticmethod(cuda.find_devices)

    @classmethod
    def automatic(cls, device: str | None = None) -> bool:
        return (device is not None or cuda.has_driver()) and super().automatic(device)

    @classmethod
    def why_passed_over(cls) -> str | None:
        return (cls.unavailable() or super().why_passed_over()) if cuda.has_driver() else None


class OpenCL(_DeviceBackend):
    """AMD, Intel and Apple GPUs, through PyOpenCL."""

    name = "opencl"
    priority = 20
    find_devices = staticmethod(opencl.find_devices)
