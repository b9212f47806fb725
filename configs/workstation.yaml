# One large web on a CUDA workstation. Check the install first with `quabimo doctor`.
# Use it as `--config workstation`, or copy it and add any setting of docs/api.md.
version: 1

backend: cuda  # stop with the reason if the GPU does not work; `auto` keeps most single webs on the CPU
device: 0      # among the GPUs that CUDA_VISIBLE_DEVICES leaves
sweeps: 16     # in each launch
effort: 2      # patience, as a multiple of the default

# By default, enough ladders to fill the device. Set it to get the same result on every GPU.
# ladders: 64
