"""The search: the main loop and its decisions here, and what it drives in the folders below."""
