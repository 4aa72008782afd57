"""The only code that opens inputs."""
