# For the figures that you publish: more independent ladders, and a longer wait for a better Q.
# Use it as `--config thorough`, or copy it and add any setting of docs/api.md.
version: 1

ladders: 16  # independent searches; the result says how many reached its Q
effort: 3    # patience, as a multiple of the default
# seed: 1
# time_limit: 3600  # seconds
