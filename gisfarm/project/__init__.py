"""The project file: schema, defaults and loading."""
