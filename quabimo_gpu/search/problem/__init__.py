"""From a web to the integer tables that are searched, and from labels back to a partition."""
