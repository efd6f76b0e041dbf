"""The reference pages keep up with the code."""

import re
from pathlib import Path

from recouple.domain import Settings
from recouple.instances.schema import INSTANCE, LAYOUT

DOCS = Path(__file__).parents[2] / "docs"


def test_every_setting_is_listed_with_its_default():
    listed = {}
    for part in (DOCS / "reference" / "settings.md").read_text(encoding="utf-8").split("## `[")[1:]:
        rows = re.findall(r"^\| `(\w+)` \| (\S+) \|", part, re.M)
        listed[part.partition("]")[0]] = {key: default.replace(",", "") for key, default in rows}
    defaults = Settings().to_dict() | {"rebalance": {}}
    assert listed == {name: {k: str(v).lower() for k, v in keys.items()} for name, keys in defaults.items()}


def test_every_column_is_listed():
    page = (DOCS / "reference" / "formats.md").read_text(encoding="utf-8")
    for schema in *INSTANCE.values(), *LAYOUT.values():
        below = page[page.index(f"`{schema.file}`") :].partition("\n#")[0]
        for column in schema.columns:
            assert (f"**{column.name}**" if column.required else f" {column.name}") in below
