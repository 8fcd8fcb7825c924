"""An optical device layer that holds cross-connects and propagates light. These names are public."""

from lightgrove.proto.emulator_client import EmulatorClient

__all__ = ["EmulatorClient"]
