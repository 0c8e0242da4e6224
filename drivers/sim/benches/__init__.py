"""One simulated bench a module. Each has `assemble(world, ...)`, whose inputs are its `sim.` settings."""
