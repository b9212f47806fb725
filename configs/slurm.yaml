# Null models of many webs on Slurm; array.sbatch is simpler. This needs quabimo-gpu[cluster].
# Copy this file, set the lines for your cluster, and run on a login node:
#
#     quabimo nulls my_webs/ --config slurm.yaml --out results
#
# Run the same command again to resume, or with a larger -n to extend. See docs/cluster.md.
version: 1

n: 1000
seed: 1
# webs: [my_webs]  # paths start at this file's folder
# out: results

slurm:
  jobs: 4              # kept running: one that reaches its walltime is replaced
  cores: 8             # of each job, with a worker process on each
  memory: 8GB          # of each job; allow 0.5 GB a core
  walltime: "02:00:00"
  logs: slurm-logs     # the nodes must see this folder, which also holds the run's TLS keys
  # queue: short
  # account: my-project
  # interface: ib0     # the network that reaches the nodes; `lo` for a Slurm on one machine
  # gpus: 1            # one for each job, which then has one worker; 2 cores keep it fed
  # directives: ["--constraint=avx2"]
  # prologue: ["module load cuda"]
