"""What a search records about itself: its history, its growing front, and which operator made what."""
