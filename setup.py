"""Ship schema/, etl/ and sample_data/ inside the package, which pyproject.toml cannot discover."""

from setuptools import find_packages, setup

BESIDE_THE_PACKAGE = {f"gadgetboot.{name}": name for name in ("schema", "etl", "sample_data")}

setup(
    packages=[*find_packages(include=["gadgetboot", "gadgetboot.*"]), *BESIDE_THE_PACKAGE],
    package_dir={"gadgetboot": "gadgetboot", **BESIDE_THE_PACKAGE},
    package_data={
        "": ["py.typed", "**/*.sql", "**/*.toml", "**/*.html", "**/*.csv*", "**/*.geojson"]
    },
    include_package_data=False,
)
