"""The evolutionary search. It never sees what the exact solver finds."""
