# A first look, with far less patience than the default. Large webs may end below the best Q.
# Use it as `--config quick`, or copy it and add any setting of docs/api.md.
version: 1

effort: 0.15  # patience, as a multiple of the default
