"""The basket on its catch."""

from drivers.sim.emulators.icp_i7060 import I7060Emulator
from drivers.sim.world import World


def assemble(world: World) -> None:
    world.install("catch", "icp-i7060", I7060Emulator(world), relay=1)
