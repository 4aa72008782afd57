"""The QGIS expressions by which a print layout reads the layers, so that its figures belong to its map."""

from gisfarm.outputs.qml import literal

EDITED = "Edited after the design: figures may be out of date"


def layer_id(table: str) -> str:
    return f"gisfarm_{table}"


def lookup(table: str, key_column: str, key: str, column: str) -> str:
    """Return an expression for a column of the row whose `key_column` equals the expression `key`."""
    return f"attribute(get_feature('{layer_id(table)}', '{key_column}', {key}), '{column}')"


def fact(key: str) -> str:
    return lookup("provenance", "key", literal(key), "value")


def figure(key: str) -> str:
    return lookup("summary", "key", literal(key), "value")


def formatted(value: str, decimals: int, unit: str = "") -> str:
    """Return a label's text for a number with its unit, which shows a dash if the number is missing."""
    return f"[% if({value} IS NULL, '–', format_number({value}, {decimals}) || {literal(f' {unit}'.rstrip())}) %]"


def warnings() -> str:
    """Return a label's text that says if the run was interrupted, or if turbines have changed since."""
    designed = f"map_get(from_json({fact('layout')}), 'turbines')"
    # Any move, addition or deletion changes the sum of the coordinates.
    before = f"array_sum(array_foreach({designed}, map_get(@element, 'x') + pi() * map_get(@element, 'y')))"
    now = f"aggregate('{layer_id('turbines')}', 'sum', x($geometry) + pi() * y($geometry))"
    noted = lookup("notes", "subject", "'edited'", "level")
    interrupted = "The run was interrupted: a better design may exist"
    return (
        f"[% if(try(abs({before} - {now}) > 0.01, false) OR try({noted}) IS NOT NULL, '{EDITED}\\n', '') %]"
        f"[% if({fact('interrupted')} IS NULL, '', '{interrupted}') %]"
    )
