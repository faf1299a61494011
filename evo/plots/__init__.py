"""Plotly figures of results.

`figures` draws the front and the map behind `Result.front_figure` and `Result.map_figure`. It also
has the markers and titles that the HTML reports share.
"""
