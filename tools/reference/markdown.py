"""What both pages share."""

import inspect
from collections.abc import Iterable, Sequence

from msgspec import inspect as types

GENERATED = "`python -m tools.reference` writes this page from the declarations. Do not edit it."


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def first_paragraph(declared: type) -> str:
    return " ".join(inspect.cleandoc(declared.__doc__ or "").partition("\n\n")[0].split())


def fields_of(struct: type) -> tuple[types.Field, ...]:
    kind = types.type_info(struct)
    assert isinstance(kind, types.StructType)
    return kind.fields


def meaning(kind: types.Type) -> str:
    if isinstance(kind, types.UnionType):
        return " ".join(filter(None, map(meaning, kind.types)))
    described = kind.extra_json_schema if isinstance(kind, types.Metadata) else None
    return str((described or {}).get("description", ""))


def bare(kind: types.Type) -> types.Type:
    """The type without its help, and without `None` if that is its only alternative."""
    if isinstance(kind, types.Metadata):
        return bare(kind.type)
    if isinstance(kind, types.UnionType):
        options = [each for each in kind.types if not isinstance(each, types.NoneType)]
        return bare(options[0]) if len(options) == 1 else kind
    return kind
