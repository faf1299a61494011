"""The files of the Water Security Toolkit (WST) and TEVA-SPOT.

Start with `impact_file`, which describes and reads the main format. `maps` reads the two files that
name its nodes and scenarios, and `export` writes all three. `sites` reads WST's sensor placements
and its files of feasible locations.
"""
