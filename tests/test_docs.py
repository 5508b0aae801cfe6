import re
from pathlib import Path

import pytest

from tests.support import examples, quietly

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The examples of the pages on NumPyro and on one's own families have tests of their own.
EXAMPLES = [
    "docs/data.md",
    "docs/files.md",
    "docs/intervals.md",
    "docs/comparing.md",
    "README.md",
    "docs/families.md",
    "docs/fitting.md",
    "docs/jax.md",
    "docs/posteriors.md",
    "docs/quadrature.md",
    "docs/bayes-estimates.md",
    "docs/prediction.md",
    "docs/record-priors.md",
    "docs/studies.md",
]


@pytest.mark.parametrize("page", EXAMPLES)
@pytest.mark.slow
def test_examples_run_and_print_numbers(page, capsys):
    quietly(exec, examples(page), {"__name__": "example"})
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert not re.search(r"\bnan\b|Not converged", printed, re.IGNORECASE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        text = (page.parent / (target or page.name)).read_text("utf-8")
        headings = re.findall(r"^#+ (.*)", text.lower().replace("`", ""), re.MULTILINE)
        assert not anchor or anchor.replace("-", " ") in [h.replace("-", " ") for h in headings]
