"""Making good partitions afresh and crossing them: anneals, volleys and light searches."""
