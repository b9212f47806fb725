"""A report's sentences, which follow from what was run."""

from quabimo_gpu.analysis.indices import INDICES, TITLES
from quabimo_gpu.pages.web_page import WebPage
from quabimo_gpu.results.module_web import ModuleWeb, why_stopped
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.search.stopping import QUORUM
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.support.text import counted, with_error

# What each model keeps, and its reference.
_MODELS = {
    "r2dtable": ("each species' total", "Patefield 1981"),
    "swap.web": ("each species' total and the number of links", "Dormann et al. 2009"),
    "vaznull": ("the total and the number of links", "Vázquez et al. 2007"),
    "shuffle.web": ("the values of the cells", "Dormann et al. 2009"),
    "mgen": ("the total, and follows the species' abundances", "Vázquez et al. 2009"),
    "curveball": ("each species' number of links", "Strona et al. 2014"),
    "restricted": ("the total, the number of links and the observed modules", "Felix et al. 2017"),
}
_METHODS = {
    "tempering": "the QuaBiMo algorithm (Dormann & Strauss 2014) under parallel tempering",
    "DormannStrauss": "the QuaBiMo algorithm as published (Dormann & Strauss 2014)",
    "Beckett": "DIRTLPAwb+ (Beckett 2016)",
}
_INDICES = {
    "nodf": "NODF (Almeida-Neto et al. 2008)",
    "wnodf": "WNODF (Almeida-Neto & Ulrich 2011)",
    "wnoda": "WNODA (Pinheiro et al. 2019)",
}
_LEVEL = 0.05


def _nulls(test: NullTest, cited: bool = False) -> str:
    if test.model not in _MODELS:
        return f"{counted(test.n, 'null web')} supplied by the user"
    said = f"{counted(test.n, 'null web')} from {null_model(test.model, cited)}"
    if not test.within_sites:
        return said
    web = test.modules.web
    joined = "joined" if web.is_presence else "added up"
    return f"{said}, drawn within each of {counted(len(web.sites), 'site')} and then {joined}"


def null_model(model: str, cited: bool) -> str:
    """Its name, and what it keeps."""
    kept, reference = _MODELS[model]
    named = f"the {model} model ({reference})" if cited else f"the {model} model"
    return f"{named}, which keeps {kept}"


def verdict(test: NullTest) -> str:
    """What the test of Q says."""
    if not test.tests_q:
        return f"Q was not tested. The indices were, against {_nulls(test)}."
    z = with_error(test.z, test.z_se)
    z = f"z = {z}" if z else f"there is no z, because {test.z_reason}"
    figures = f"{z}; p = {test.p:.3g}"
    if test.p * (test.n + 1) < 1.5:
        figures += f", the least that {test.n:,} nulls can give"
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
    if result.was_improved:
        return "Not proved", f"The solver found these modules, and a higher Q may exist.{bound}"
    if result.is_given:
        return "Given", f"These modules were not searched for, so a higher Q may exist.{bound}"
    if result.stop_reason == "solved":
        return "Exact", "The web is simple enough to need no search."
    if result.is_cut_short:
        why = why_stopped(result.stop_reason, result.settings)
        return "Cut short", f"The search stopped because {why}.{bound}"
    if result.settings.method != "tempering":
        alone = "This method makes no independent runs to check it by."
        return "Not checked", f"{alone} The default often finds a higher Q.{bound}"
    reached = f"{agreeing} of {ladders} independent runs of the search reached this Q."
    if agreeing >= QUORUM:
        return "Agreed", f"{reached} That is evidence, not proof; --certify tries for one.{bound}"
    return (
        "Not confirmed",
        f"{reached} A longer search, with --config thorough, may find a higher one.{bound}",
    )


def methods(page: WebPage) -> str:
    """A paragraph for a paper."""
    said = _search_methods(page.modules)
    if page.test:
        said += _test_methods(page.test)
    thresholds = "the mean 95% quantiles of the nulls" if page.tests_q else "c = 0.625 and z = 2.5"
    said.append(
        "Species' roles follow from their participation c and within-module degree z "
        f"(Guimerà & Amaral 2005; Olesen et al. 2007), with thresholds at {thresholds}."
    )
    special = "d\u2032" if "h2" in page.missing else f"d\u2032 and {TITLES['h2']}"
    nested = [cited for name, cited in _INDICES.items() if name not in page.missing]
    said.append(f"Specialisation is {special} (Blüthgen et al. 2006).")
    said += [f"Nestedness is {', '.join(nested)}."] if nested else []
    if found := page.stability:
        said.append(
            f"We redrew the counts {found.n:,} times from a multinomial distribution with the "
            f"observed shares and total (seed {found.seed}), and searched each draw. A species' "
            "stability is the share of the draws containing it in which its module held at least "
            "as much of the weight of its observed module's other species as any other module did."
        )
        said += [f"In these draws, {notice}." for notice in found.notices]
    return " ".join(said)


def _method(settings: Settings) -> str:
    plain = settings.method == "Beckett" and not settings.restarts
    return "LPAwb+ (Beckett 2016)" if plain else _METHODS[settings.method]


def _search_methods(result: ModuleWeb) -> list[str]:
    settings, version = result.settings, f"in quabimo-gpu {result.version}"
    web = f"the {'binary' if result.web.is_binary else 'weighted'} web ({result.web.describe()})"
    said = [
        f"We found modules by maximising Barber's modularity Q (Barber 2007) of {web} "
        f"with {_method(settings)}, {version} (seed {result.seed}).",
        f"The search ended because {why_stopped(result.stop_reason, settings)}.",
    ]
    if result.is_given:
        said = [f"We scored given modules of {web} by Barber's Q (Barber 2007), {version}."]
    if result.ladders_agreeing:
        said.append(
            f"Of {counted(settings.ladders or 1, 'independent run')} of the search, "
            f"{result.ladders_agreeing} reached Q = {result.q:.6f}."
        )
    if result.was_improved:
        said.append("Mathematical programming then found a better partition, which we report.")
    if result.proof and result.proof.optimal:
        said.append("Mathematical programming proved the partition optimal.")
    if settings.deep:
        said.append("Each module was searched again, as a web of its own, for nested modules.")
        unfinished = (notice for notice in result.notices if "nested modules unfinished" in notice)
        said += (f"However, {notice}." for notice in unfinished)
    return said


def _test_methods(test: NullTest) -> list[str]:
    tested = ["Q"] if test.tests_q else []
    names = [TITLES[name] for name in test.index_names]
    tested += ["the indices"] if test.index_names == INDICES else names
    said = [
        f"We compared {' and '.join(tested)} with {_nulls(test, cited=True)} (seed {test.seed}), "
        "by z-scores and one-sided p-values that count the observed web."
    ]
    if not all(score.note for score in test.scores().values()):
        said.append(
            "The ± after a z-score is its standard error: about how much it would vary with "
            "another set of as many nulls, if their values are normally distributed."
        )
    if test.tests_q:
        said += _null_searches(test)
    if any(name.endswith(("within", "between")) for name in test.index_names):
        said.append("Nestedness within and between modules was scored on the observed partition.")
    return said


def _null_searches(test: NullTest) -> list[str]:
    if test.modules.is_given:
        said = [f"The nulls were searched with {_method(test.settings)}."]
    elif test.unlike:
        other = ", ".join(f"{name} = {getattr(test.settings, name)}" for name in test.unlike)
        said = [f"The nulls were searched with other settings than the web ({other})."]
    else:
        said = [] if test.generations else ["Each null was searched with the web's settings."]
    if test.generations:
        said.append(
            "To save time, the nulls got a shorter form of the search, and the full one if "
            "their Q came near the observed one. As measured on the first nulls, the shorter "
            "form fell short of the full one by "
            f"{round(test.shortfall, 3) + 0.0:.3f} standard deviations of the nulls' Q."
        )
    if test.cut_short:
        said.append(f"A limit ended {test.cut_short:,} of the nulls' searches early.")
    return said
