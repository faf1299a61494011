"""Turns the options and files of a user into a problem."""
