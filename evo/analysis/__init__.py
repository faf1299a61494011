"""The analysis of layouts and fronts that a search or a solver has already found.

Start with `advice`, which chooses the suggested layout and compares the search with the bounds.

- `marginal_gain` decides how many sensors are worth buying.
- `bounds` decides which of a result's bounds hold for which layout.
- `indicators` measures the quality of a front, with the hypervolume, IGD+ and others.
- `inspection` examines one layout, scenario by scenario and sensor by sensor.
- `plan` turns a layout into a list of sensors to keep, install and remove.
"""
