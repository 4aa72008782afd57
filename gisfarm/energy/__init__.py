"""Wind climate, turbines, wakes and annual energy."""
