"""What words and values suggest, and the one score that ranks whole readings."""
