"""The `quabimo` command. It parses, calls the library and prints; it holds no science."""
