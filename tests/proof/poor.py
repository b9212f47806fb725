import dataclasses


def in_one_module(mod):
    """The result with the poorest of partitions."""
    rows, cols = mod.row_labels.clip(max=1), mod.col_labels.clip(max=1)
    return dataclasses.replace(mod, row_labels=rows, col_labels=cols, q=0.0, nested=())
