"""An editable install hides whatever a wheel would lack. `.ci/check-install` tries real installs."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SETUPTOOLS = PROJECT["tool"]["setuptools"]


def product_files():
    layers = [folder for folder in ROOT.iterdir() if (folder / "__init__.py").exists()]
    files = [file for layer in layers for file in layer.rglob("*") if file.is_file()]
    return [file for file in files if "__pycache__" not in file.parts and not file.name.startswith(".")]


def test_every_folder_with_code_is_listed_as_a_package():
    folders = {file.parent for file in product_files() if file.suffix == ".py"}
    names = {".".join(["recouple", *folder.relative_to(ROOT).parts]) for folder in folders}
    assert sorted(SETUPTOOLS["packages"]) == sorted({"recouple", *names})
    assert all((folder / "__init__.py").exists() for folder in folders)


def test_every_other_file_is_listed_as_package_data():
    shipped = {
        file
        for package, patterns in SETUPTOOLS["package-data"].items()
        for pattern in patterns
        for file in ROOT.joinpath(*package.split(".")[1:]).glob(pattern)
    }
    others = {file for file in product_files() if file.suffix != ".py"}
    assert others
    assert others - shipped == set()
