"""Reading field measurements, from which `locate` finds a leak or a source of contamination.

Start with `pressures.read_pressures` for the exports of pressure loggers, or `alarms.read_alarms`
for the results of quality sensors and samples. Both find their columns with `columns`, and read
their dates and times with `times`.
"""
