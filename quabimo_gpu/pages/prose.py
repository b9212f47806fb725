"""A report's sentences, which follow from what was run."""

from typing import Any

from quabimo_gpu.analysis.indices import INDICES, TITLES
from quabimo_gpu.null_models.null_webs import GIVEN, RESTRICTED
from quabimo_gpu.pages.sheet import Sheet
from quabimo_gpu.reading.advice import as_flags
from quabimo_gpu.results.module_web import STOP_REASONS, ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.search.stopping import QUORUM
from quabimo_gpu.support.text import counted, with_error

REFERENCES = {
    "Almeida-Neto & Ulrich 2011": "Environmental Modelling & Software 26: 173-178",
    "Almeida-Neto et al. 2008": "Oikos 117: 1227-1239",
    "Barber 2007": "Physical Review E 76: 066102",
    "Beckett 2016": "Royal Society Open Science 3: 140536",
    "Blüthgen et al. 2006": "BMC Ecology 6: 9",
    "Dormann & Strauss 2014": "Methods in Ecology and Evolution 5: 90-98",
    "Dormann et al. 2009": "The Open Ecology Journal 2: 7-24",
    "Felix et al. 2017": "bioRxiv 236687",
    "Guimerà & Amaral 2005": "Nature 433: 895-900",
    "Olesen et al. 2007": "PNAS 104: 19891-19896",
    "Patefield 1981": "Applied Statistics 30: 91-97",
    "Pinheiro et al. 2019": "Ecology 100: e02796",
    "Strona et al. 2014": "Nature Communications 5: 4114",
    "Vázquez et al. 2007": "Oikos 116: 1120-1127",
    "Vázquez et al. 2009": "Ecology 90: 2039-2046",
}
# What each model keeps, and its reference.
_MODELS = {
    "r2dtable": ("each species' total", "Patefield 1981"),
    "swap.web": ("each species' total and the number of links", "Dormann et al. 2009"),
    "vaznull": ("the total and the number of links", "Vázquez et al. 2007"),
    "shuffle.web": ("the values of the cells", "Dormann et al. 2009"),
    "mgen": ("the total, and follows the species' abundances", "Vázquez et al. 2009"),
    "curveball": ("each species' number of links", "Strona et al. 2014"),
    RESTRICTED: ("the total, the number of links and the observed modules", "Felix et al. 2017"),
}
_METHODS = {
    "tempering": "the QuaBiMo algorithm (Dormann & Strauss 2014) under parallel tempering",
    "DormannStrauss": "the QuaBiMo algorithm as published (Dormann & Strauss 2014)",
    "Beckett": "DIRTLPAwb+ (Beckett 2016)",
}
_CUT_SHORT = ("time_limit", "target", "device_error", "interrupted")
_LEVEL = 0.05


def _nulls(test: NullTest, cited: bool = False) -> str:
    if test.model not in _MODELS:
        return f"{counted(test.n, 'null web')} supplied by the user"
    kept, reference = _MODELS[test.model]
    model = f"the {test.model} model" + f" ({reference})" * cited
    return f"{counted(test.n, 'null web')} from {model}, which keeps {kept}"


def verdict(test: NullTest) -> str:
    """What the test of Q says."""
    if test.model == RESTRICTED:
        return f"Q was not tested. The indices were, against {_nulls(test)}."
    z = with_error(test.z, test.z_se)
    z = f"z = {z}" if z else f"there is no z, because {test.z_reason}"
    figures = f"{z}; p = {test.p:.3g}" + f", the least that {test.n:,} nulls can give" * (
        test.p * (test.n + 1) < 1.5
    )
    if 1 / (test.n + 1) > _LEVEL:
        return f"Against {_nulls(test)}: {figures}. That is too few to test at the 5% level."
    more = "more" if test.p <= _LEVEL else "not significantly more"
    return f"The web is {more} modular than {_nulls(test)}: {figures}."


def certainty(result: ModuleWeb) -> tuple[str, str]:
    """How sure Q is: a word, and the sentence."""
    proof, agreeing, ladders = result.proof, result.ladders_agreeing, result.settings.ladders
    if proof and proof.optimal:
        return "Proved", f"No partition has a Q that is higher by {proof.tolerance:g}."
    bound = f" No partition has a Q above {proof.upper_bound + 4.99e-7:.6f}." if proof else ""
    if result.is_given:
        return "Given", f"These modules were not searched for, so a higher Q may exist.{bound}"
    if result.stop_reason == "solved":
        return "Exact", "The web is simple enough to need no search."
    if result.stop_reason in _CUT_SHORT:
        return "Cut short", f"The search stopped because {STOP_REASONS[result.stop_reason]}.{bound}"
    if result.settings.method != "tempering":
        return (
            "Not checked",
            f"This method runs no independent ladders. The default often finds a higher Q.{bound}",
        )
    reached = f"{agreeing} of {ladders} independent ladders reached this Q."
    if agreeing >= QUORUM:
        return "Agreed", f"{reached} That is evidence, not proof; --certify tries for one.{bound}"
    return (
        "Not confirmed",
        f"{reached} A longer search, with --config thorough, may find a higher one.{bound}",
    )


def methods(sheet: Sheet) -> str:
    """A paragraph for a paper."""
    result, test, settings = sheet.modules, sheet.test, sheet.modules.settings
    weights = "binary" if (result.web.matrix[result.web.matrix > 0] == 1).all() else "weighted"
    plain = settings.method == "Beckett" and not settings.restarts
    method = "LPAwb+ (Beckett 2016)" if plain else _METHODS[settings.method]
    said = [
        f"We found modules by maximising Barber's modularity Q (Barber 2007) of the {weights} web "
        f"({result.web.describe()}) with {method}, in quabimo-gpu {result.version} "
        f"(seed {result.seed}).",
        f"The search ended because {STOP_REASONS[result.stop_reason]}.",
    ]
    if result.is_given:
        said = [
            f"We scored given modules of the {weights} web ({result.web.describe()}) by Barber's "
            f"modularity Q (Barber 2007), in quabimo-gpu {result.version}."
        ]
    if result.ladders_agreeing:
        said.append(
            f"Of {settings.ladders} independent ladders, {result.ladders_agreeing} reached "
            f"Q = {result.q:.6f}."
        )
    if result.proof and result.proof.optimal:
        said.append("Mathematical programming proved the partition optimal.")
    if settings.deep:
        said.append("Each module was searched again, as a web of its own, for nested modules.")
    if test:
        said += _test_methods(test)
    thresholds = "the mean 95% quantiles of the nulls" if sheet.tests_q else "c = 0.625 and z = 2.5"
    said.append(
        "Species' roles follow from their participation c and within-module degree z "
        f"(Guimerà & Amaral 2005; Olesen et al. 2007), with thresholds at {thresholds}. "
        f"Specialisation is d\u2032 and {TITLES['h2']} (Blüthgen et al. 2006), and nestedness "
        "is NODF (Almeida-Neto et al. 2008), WNODF (Almeida-Neto & Ulrich 2011) and "
        "WNODA (Pinheiro et al. 2019)."
    )
    if found := sheet.stability:
        said.append(
            f"We redrew the counts {found.n:,} times from a multinomial distribution "
            f"(seed {found.seed}) and searched each draw. A species' stability is the share of the "
            "draws containing it in which its module held more of the weight of its observed "
            "module's other species than any other did."
        )
    return " ".join(said)


def _test_methods(test: NullTest) -> list[str]:
    tested = ["Q"] * (test.model != RESTRICTED) + ["the indices"] * bool(test.index_names)
    said = [
        f"We compared {' and '.join(tested)} with {_nulls(test, cited=True)} (seed {test.seed}), "
        "by z-scores and one-sided p-values that count the observed web."
    ]
    if not all(score.note for score in test.scores().values()):
        said.append(
            "The ± after a z-score is its standard error: about how much it would vary with "
            "another set of as many nulls, if their values are normally distributed."
        )
    if test.generations:
        said.append(
            "The nulls were searched by a shorter form of the same algorithm, and in full if "
            "their Q came near the observed one. As measured on the first nulls, the shorter "
            "form fell short of the full one by "
            f"{round(test.shortfall, 3) + 0.0:.3f} standard deviations of the nulls' Q."
        )
    elif test.model != RESTRICTED:
        said.append("Each null was searched in full.")
    if any(name.endswith(("within", "between")) for name in test.index_names):
        said.append("Nestedness within and between modules was scored on the observed partition.")
    return said


def _flags(settings: Settings) -> dict[str, Any]:
    """Those that differ from the defaults and can change a result."""
    usual = Settings(ladders=4, sweeps=2).as_dict()
    ignored = ("backend", "threads", "device")
    return {
        k: v
        for k, v in settings.as_dict().items()
        if v not in (usual[k], None) and k not in ignored
    }


def commands(sheet: Sheet) -> list[str]:
    """Those that repeat the work, in the same version."""
    result, test, found = sheet.modules, sheet.test, sheet.stability
    flags = _flags(result.settings) | ({"certify": True} if result.proof else {})
    flags |= {"resample": found.n} if found and found.seed == result.seed else {}
    lines = [f"quabimo modules {sheet.source} {as_flags(flags)}"]
    if test and test.model == GIVEN:
        lines.append(
            f"qb.null_test(mod, nulls=YOUR_NULLS, indices={list(test.index_names)}, "
            f"seed={test.seed})"
        )
    elif test:
        every = test.index_names == INDICES
        flags = {"n": test.n, "model": test.model} | _flags(test.settings)
        flags |= {"indices": True} if every else {"index": list(test.index_names)}
        flags |= {} if test.generations or test.model == RESTRICTED else {"null_search": "full"}
        lines.append(f"quabimo nulls {sheet.source} {as_flags(flags)}")
    if found and found.seed != result.seed:
        lines.append(f"qb.resample(mod, n={found.n}, seed={found.seed})")
    return lines
