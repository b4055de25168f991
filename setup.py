"""Ships the examples, which stay at the top of the checkout, inside the flowsheet package."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["flowsheet*", "solvers*", "units*"]), "flowsheet.examples"],
    package_dir={"flowsheet.examples": "examples"},
)
