"""The kinds of event that sensors should detect, each simulated into an `ImpactTable`.

Start with `build.build_table`. It asks the module of the chosen kind (`contamination`,
`travel_time`, `burst` or `acoustic`) for a `Plan`, runs the plan's blocks of scenarios, and joins
them. `blocks` defines those two types. Leaks are the exception: `leak` builds its table whole, with
the help of `leak_physics`.

`options` declares the options and `sources` interprets `--sources`. `realisations` repeats a plan
under random demands, `cache` stores tables, and `sample` checks a table against EPANET.
"""
