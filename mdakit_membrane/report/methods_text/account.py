"""The methods text of a run: what was analyzed, each analysis's own sentences, and the errors."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane import __version__
from mdakit_membrane.core.collection import system_lipids
from mdakit_membrane.errors import counted
from mdakit_membrane.output import sources
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.sources import Source, citation_mark
from mdakit_membrane.output.wording import joined
from mdakit_membrane.report.overview import Overview
from mdakit_membrane.storage.saving import versions
from mdakit_membrane.system.lipids.lipids import Lipids

from .formats import Methods

ERRORS = (
    "The error of a mean over a run is its standard error, with the number of independent samples "
    f"taken from the autocorrelation of its time series {citation_mark([sources.GEYER_1992])}."
)


class Account(NamedTuple):
    """The sentences on one run."""

    software: list[str]
    frames: list[str]
    composition: str
    """Such as "64 DPPC and 16 CHOL". Empty if no lipids were looked for."""
    lipids: list[str]
    analyses: dict[str, list[str]]
    topics: dict[str, str]
    """Of each analysis. Those of one topic share a paragraph."""
    sources: list[Source]


def methods_of(overview: Overview) -> Methods:
    account = account_of(overview)
    held = [f"The system held {account.composition}."] if account.composition else []
    general = [*account.software, *account.frames, *held, *account.lipids]
    paragraphs = [general, *by_topic(account.analyses, account.topics)]
    if any(len(each.frames) > 1 for each in overview.named.values()):
        paragraphs.append([ERRORS])
    return Methods(paragraphs, [*account.sources, sources.GEYER_1992])


def by_topic(analyses: Mapping[str, list[str]], topics: Mapping[str, str]) -> list[list[str]]:
    """A paragraph for each topic. A sentence that several analyses share stands once."""
    paragraphs: dict[str, list[str]] = {}
    said: set[str] = set()
    for name, sentences in analyses.items():
        paragraphs.setdefault(topics[name], []).extend(
            each for each in sentences if each not in said
        )
        said.update(sentences)
    return [each for each in paragraphs.values() if each]


def account_of(overview: Overview) -> Account:
    named, lipids = overview.named, system_lipids(overview.named)
    analyses = {name: _sentences(named[name], page) for name, page in overview.pages.items()}
    used = [each.about.versions or versions() for each in named.values()]
    ours = sources.our_package(used[0].get("mdakit-membrane", __version__))
    cited = [each for page in overview.pages.values() for each in page.sources]
    return Account(
        _software(used, ours),
        _frames(named),
        _composition(lipids) if lipids else "",
        list(_on_lipids(lipids, named.values())) if lipids else [],
        analyses,
        {name: each.topic for name, each in named.items()},
        [ours, *sources.MDANALYSIS, *cited],
    )


def _software(used: Sequence[Mapping[str, str]], ours: Source) -> list[str]:
    def version_of(package: str) -> str:
        return joined(sorted({each[package] for each in used if package in each}))

    return [
        f"The analysis was done with mdakit-membrane {version_of('mdakit-membrane')} "
        f"{citation_mark([ours])}, which builds on MDAnalysis {version_of('MDAnalysis')} "
        f"{citation_mark(sources.MDANALYSIS)}."
    ]


def _frames(named: Mapping[str, Any]) -> list[str]:
    """One sentence, or one for each set of frames if the analyses differ in them."""
    users: dict[str, list[str]] = {}
    for name, each in named.items():
        users.setdefault(_span(each), []).append(name)
    if len(users) == 1:
        return [f"It covered {next(iter(users))}."]
    return [f"For {joined(names)}, it covered {span}." for span, names in users.items()]


def _span(analysis: Any) -> str:
    times, unit = np.asarray(analysis.times, float), analysis.about.time_unit
    frames, steps = counted(len(times), "frame"), np.diff(times)
    is_doubted = any("--frame-interval" in line for line in analysis.about.warnings)
    if unit != "ps" or is_doubted or not len(steps) or not (steps > 0).all():
        return frames
    factor, unit = (1e3, "ns") if times[-1] >= 1e3 else (1.0, "ps")
    is_even = np.ptp(steps) <= 0.01 * np.median(steps)
    spacing = f", {steps.mean():.6g} ps apart" if is_even else ""
    return f"{frames} from {times[0] / factor:.7g} to {times[-1] / factor:.7g} {unit}{spacing}"


def _composition(lipids: Lipids) -> str:
    names, index = lipids.distinct_names
    return joined([f"{n} {name}" for n, name in zip(np.bincount(index), names, strict=True)])


def _on_lipids(lipids: Lipids, analyses: Iterable[Any]) -> Iterator[str]:
    heads: dict[str, dict[str, None]] = {}
    for kind, _ in lipids.by_species():
        heads.setdefault(kind.atom_names[kind.head], {})[kind.name] = None
    particle = "bead" if all(kind.coarse_grained for kind in lipids.species) else "atom"
    which = "; ".join(f"{head} for {joined(list(names))}" for head, names in heads.items())
    yield f"Each lipid's head was marked by one {particle} ({which})."
    for each in analyses:
        if each.lipids is not None and len(each.lipids) < len(lipids):
            selection = each.about.parameters.get("select")
            chosen = f' (selected by "{selection}")' if selection else ""
            yield (
                f"Values of {each.about.name} are reported for {_composition(each.lipids)}{chosen}, "
                "and the other lipids took part as neighbors."
            )
            return


def _sentences(analysis: Any, page: Presentation) -> list[str]:
    """A user's class that says nothing is named, with its options and its paper."""
    about, sentences = analysis.about, list(page.methods)
    if not about.lineage[0].startswith("mdakit_membrane:") and not _describes_itself(
        analysis, page
    ):
        label = next(iter(analysis.outputs.values())).label or about.name
        options = ", ".join(
            f"{name} = {value}"
            for name, value in about.parameters.items()
            if name != "select" and value not in (None, "auto")
        )
        cited = f" {page.cite(about.paper)}" if about.paper else ""
        with_options = f" ({options})" if options else ""
        sentences.append(
            f"{label} was computed by the class {about.class_name}{with_options}{cited}."
        )
    if analysis.findings().mask is not None:
        sentences.append(
            f"The means of {about.name} were taken over a filtered part of the lipids."
        )
    return sentences


def _describes_itself(analysis: Any, page: Presentation) -> bool:
    """Sentences that a subclass only inherits from one of ours do not say what it changed."""
    return bool(page.methods) and not type(analysis).present.__module__.startswith(
        "mdakit_membrane"
    )
