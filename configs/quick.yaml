# A first look: about a fifth of the default's time. Large webs may end a little below the best Q.
# Use it as `--config quick`, or copy it and add any setting of docs/api.md.
version: 1

effort: 0.15  # patience, as a multiple of the default
