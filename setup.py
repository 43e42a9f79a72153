"""For pip. colcon builds the package from CMakeLists.txt."""

from pathlib import Path

from setuptools import setup


def requirements(name: str) -> list[str]:
    lines = Path("requirements", f"{name}.txt").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


shared = [file for folder in ("config", "msg", "resource") for file in Path(folder).rglob("*") if file.is_file()]

setup(
    install_requires=requirements("base"),
    extras_require={name: requirements(name) for name in ("ros", "cluster", "gazebo", "gym")},
    data_files=[(f"share/tracking_nodes/{file.parent}", [str(file)]) for file in shared],
)
