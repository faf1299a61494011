"""The exact solver: integer programs, and the bounds that prove a layout optimal."""
