"""What every report has: its frame, how to reproduce it, and its files."""

import dataclasses
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from locker_gym.errors import InputError
from locker_gym.evaluation.reports.geojson import routes_geojson
from locker_gym.evaluation.reports.markup import Markup, section, tag
from locker_gym.evaluation.results import Results
from locker_gym.files import PathLike, output_folder, write_text
from locker_gym.scenarios.scenario import NOT_WITH_SLOTS
from locker_gym.wording import counted

Sections = Sequence[Markup | None]

REPORT, ROUTES = "report.html", "routes.geojson"
INTERVALS = "± marks a 95% interval."

# The empty icon keeps a browser from asking for one.
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<link rel="icon" href="data:,">'
)


def check_kind(results: Results, kind: str) -> None:
    if (found := results.description["kind"]) != kind:
        raise InputError(f"These are the results of {found}. Use write_{found}_report for them.")


def page_text(
    title: str, name: str, subject: str, generated: str, findings: Sequence[str], sections: Sections
) -> str:
    """A whole page, with its style inside it. What is generated comes before any finding."""
    header = tag(
        "header",
        tag("p", f"locker-gym {subject}"),
        tag("h1", title),
        tag("p", generated, class_="generated") if generated else None,
        [tag("p", one, class_="finding") for one in findings],
    )
    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    head = tag("head", _HEAD, tag("title", f"{title}: {name}"), tag("style", Markup(style)))
    page = tag("html", head, tag("body", header, tag("main", *sections)), lang="en")
    return f"<!doctype html>\n{page}\n"


def write_report(
    results: Results,
    folder: PathLike,
    overwrite: bool,
    title: str,
    findings: list[str],
    sections: Sections,
    subject: str | None = None,
) -> Path:
    """Write the page, and the routes if they have longitude and latitude."""
    settings = results.description["settings"]
    days = f"{counted(settings['episodes'], 'episode')} each, from seed {settings['seed']}"
    if dates := settings.get("replay"):
        days += f" · recorded days from {dates[0]}"
    days += " · on days that the user gave" * ("given days" in settings)
    days += f" · costs in {results.currency}" * bool(results.currency)
    subject = subject or f"{results.description['kind']} · {settings['env']} · {days}"
    sections = [*sections, _provenance(results)]
    texts = {
        REPORT: page_text(title, settings["env"], subject, results.generated, findings, sections),
        ROUTES: routes_geojson(results.examples, str(results.summary.index.name)),
    }
    target = output_folder(folder, overwrite=True)
    wanted = {target / name: text for name, text in texts.items() if text}
    for path in wanted:
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another folder, or pass overwrite=True.")
    for path, text in wanted.items():
        write_text(path, text)
    return target / REPORT


def _provenance(results: Results) -> Markup:
    description = results.description
    settings = dict(description["settings"])
    last = settings["seed"] + settings["episodes"] - 1
    facts = {"seeds": f"{settings.pop('seed')} to {last}"} | settings | description.get("terms", {})
    if suite := list(facts.pop("suite", ())):
        shown = suite[description["settings"]["seed"] % len(suite)]
        facts["setting"] = f"{shown}, in the pictures and in what follows" * bool(results.examples)
    if results.examples:
        example = next(iter(results.examples.values()))
        problem = getattr(example, "terms", example.problem)  # in Offers, those of all its days
        facts["size"] = {
            "nodes": problem.network.n_nodes,
            "roads": problem.network.n_roads,
            "order slots" if problem.order_model else "customers": problem.n_customers,
            "lockers": problem.n_lockers,
        }
        facts["traffic"] = {"levels": problem.traffic.levels, "noise": problem.traffic.noise}
        if problem.traffic.shared:
            facts["correlated traffic"] = dataclasses.asdict(problem.traffic.shared)
        if problem.traffic.jams:
            facts["generated jams"] = dataclasses.asdict(problem.traffic.jams)
        for name in ("fleet", "service", "costs", "orders"):
            if table := getattr(problem, name):
                facts[name] = dataclasses.asdict(table)
        if lockers := getattr(problem, "lockers", None):
            facts["lockers"] = vars(lockers)
        if problem.order_model:
            facts["orders"] |= dict.fromkeys(NOT_WITH_SLOTS)
    facts |= {"versions": description["versions"], "digests": description["digests"]}
    listed = [
        [tag("dt", name.replace("_", " ")), tag("dd", words)]
        for name, value in facts.items()
        if (words := _words(value))
    ]
    command = description["command"] and tag("pre", description["command"])
    return section("To reproduce this", None, command, tag("dl", listed))


def _words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(
            key if key == item else f"{key} = {_words(item)}"
            for key, item in value.items()
            if item is not None
        )
    if isinstance(value, list | tuple):
        return " ".join(map(_words, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
