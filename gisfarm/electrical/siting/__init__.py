"""Where the substations stand. The way in is `choice.choose_siting`."""
