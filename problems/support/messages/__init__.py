"""The ways in which the program talks to its user.

Start with `errors`, for input that cannot be used, and `notices`, for input that was guessed at or
ignored. `progress` reports on long jobs, and `wording` formats numbers and lists for all three.
"""
