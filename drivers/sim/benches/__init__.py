"""One simulated bench a module, named after its procedure. Each has `assemble(world, ...)`."""
