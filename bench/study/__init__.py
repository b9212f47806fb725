"""The simulation study of Dormann & Strauss (2014), with searches that converge."""
