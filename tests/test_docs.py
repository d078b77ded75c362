"""The public names are described, and the manual's links lead somewhere."""

import re
from pathlib import Path
from typing import get_args

import pytest

from docs import build_api
from habitatcap.project import Project
from habitatcap.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("gis_data/*/*.md")])


def public_functions():
    for module in build_api.MODULES:
        for name, item in build_api.public(module).items():
            if item.is_function:
                yield pytest.param(item, id=f"{module}.{name}")
            for key, member in build_api.members(item).items() if item.is_class else ():
                if member.is_function and key in item.members:
                    yield pytest.param(member, id=f"{module}.{name}.{key}")


@pytest.mark.parametrize("function", list(public_functions()))
def test_a_docstring_describes_each_parameter(function):
    assert function.docstring
    described = {name for name, text in build_api.described(function).items() if text.strip()}
    assert not {each.name for each in build_api.parameters(function)} - described


def project_keys(settings):
    for name, field in settings.model_fields.items():
        if not field.exclude:
            yield name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Settings):
                yield from project_keys(kind)


def test_every_project_key_is_listed():
    code = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs/project-file.md").read_text("utf-8")))
    assert not set(project_keys(Project)) - set(re.findall(r"\w+", code))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^:)#]*)#?([^:)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
