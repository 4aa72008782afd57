"""Where the turbines go."""
