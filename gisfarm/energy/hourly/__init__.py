"""Energy in each time step, with the stops and modes that hold in it."""
