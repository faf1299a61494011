"""Each paper's experiment, computed afresh. The published numbers here are for display only."""
