"""The commented cards and scripts that are shipped for users to start from."""

from pathlib import Path

from tadcli.errors import InputError

_PACKAGE = Path(__file__).parents[1]


def templates() -> dict[str, Path]:
    """By name. A wheel has them inside the package, and a checkout beside it."""
    folder = next(filter(Path.is_dir, (_PACKAGE / "templates", _PACKAGE.parent / "templates")))
    return {file.stem: file for file in sorted(folder.iterdir()) if file.suffix in (".toml", ".sh")}


def summary(template: Path) -> str:
    """Its first comment."""
    lines = template.read_text(encoding="utf-8").splitlines()
    return next(line[2:] for line in lines if line.startswith("# "))


def copy_template(name: str, destination: Path) -> Path:
    """Write a template to a new file, or into an existing folder, and return where."""
    known = templates()
    template = known.get(Path(name).stem.lower().replace("-", "_"))
    if template is None:
        raise InputError(f"{name} is not a template. Use one of {', '.join(known)}.")
    target = destination / template.name if destination.is_dir() else destination
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with target.open("xb") as file:
            file.write(template.read_bytes())
    except FileExistsError:
        raise InputError(f"{target} exists, and is left as it is. Give another path.") from None
    return target
