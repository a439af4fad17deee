"""Three tools each need a list of the site's packages. None may leave one out."""

import tomllib

from tests.processes import ROOT

PACKAGES = {path.parent.name for path in ROOT.glob("*/__init__.py")} - {"benchmarks", "tests"}
TOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]
IN_THE_WHEEL = set(TOOLS["hatch"]["build"]["targets"]["wheel"]["only-include"])


def test_the_wheel_has_every_package():
    assert IN_THE_WHEEL - {"static", "templates"} == PACKAGES


def test_the_image_is_given_only_what_the_wheel_is_built_from():
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    admitted = {line.removeprefix("!") for line in lines if line.startswith("!")}
    assert admitted == IN_THE_WHEEL | {"README.md", "pyproject.toml", "requirements.txt"}


def test_every_packages_imports_are_checked():
    assert set(TOOLS["importlinter"]["root_packages"]) == PACKAGES
