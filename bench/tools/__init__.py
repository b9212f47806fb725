"""What the benchmarks share: webs, peers, other versions, and the stand-in for a GPU."""
