"""The paper's three figures, as the rows of one."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

_COLOURS = ("#56b4e9", "#e69f00")
_PANELS = [
    *[(measure, "size", "information") for measure in ("q", "accuracy")],
    *[(measure, "noise", "size") for measure in ("q", "accuracy", "sensitivity", "specificity")],
]


def save_figure(rows: pd.DataFrame, path: Path) -> None:
    figure = Figure((9, 9), layout="constrained")
    for ax, (measure, across, within) in zip(figure.subplots(3, 2).flat, _PANELS, strict=True):
        shown = rows if across == "size" else rows[rows.information == "weighted"]
        places = shown[across].unique()
        for shift, colour, level in zip(
            (-0.18, 0.18), _COLOURS, shown[within].unique(), strict=True
        ):
            part = shown[shown[within] == level]
            ax.boxplot(
                [part.loc[part[across] == place, measure].dropna() for place in places],
                positions=[at + shift for at in range(len(places))],
                widths=0.3,
                label=level,
                patch_artist=True,
                boxprops={"facecolor": colour},
                medianprops={"color": "black"},
                flierprops={"markersize": 2},
            )
        ax.set_xticks(range(len(places)), places)
        label = "Size" if across == "size" else "Noise (weighted webs)"
        ax.set(xlabel=label, ylabel=measure.capitalize(), ylim=(0, 1.03))
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=2, frameon=False)
    figure.savefig(path, dpi=90)
