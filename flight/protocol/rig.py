"""Whether a rig is real, in the words that the link and the displays use."""

from collections.abc import Mapping

_BY_HAL = {"sim": "simulated", "emulated": "emulated", "real": "real"}


def rig_nature(hal: str, devices: Mapping[str, str]) -> str:
    """One word for the whole rig, from its `--hal` and from what each of its devices is."""
    natures = set(devices.values()) or {_BY_HAL.get(hal, "")}
    if len(natures) == 1:
        return natures.pop()
    return "mixed" if "real" in natures else "emulated"


def rig_text(nature: str, devices: Mapping[str, str]) -> str:
    """For people. A mixed rig names its real devices, since those are what can move."""
    if nature == "mixed":
        real = [name.replace("_", " ") for name, each in devices.items() if each == "real"]
        return f"REAL {', '.join(real)}"
    return {"real": "REAL RIG", "": "RIG UNKNOWN"}.get(nature, nature.upper())
