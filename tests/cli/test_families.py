from typer.testing import CliRunner

from jaxlife.cli.main import app
from jaxlife.families.catalogue import CATALOGUE


def test_every_family_is_listed_with_its_parameters_and_formula():
    result = CliRunner().invoke(app, ["families"])
    rows = {line.split()[0]: " ".join(line.split()[1:]) for line in result.output.splitlines()[2:]}
    assert result.exit_code == 0
    assert list(rows) == list(CATALOGUE)
    assert rows["weibull"] == "shape, scale F(t) = 1 - exp(-(t/scale)^shape)"
    assert all("(t) = " in row for row in rows.values())
