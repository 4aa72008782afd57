"""The QGIS expressions by which a print layout reads the layers, so that its figures belong to its map."""

from gisfarm.core.language import current_language, tr
from gisfarm.outputs.qml import literal


def layer_id(table: str) -> str:
    return f"gisfarm_{table}"


def lookup(table: str, key_column: str, key: str, column: str) -> str:
    """Return an expression for a column of the row whose `key_column` equals the expression `key`."""
    return f"attribute(get_feature('{layer_id(table)}', '{key_column}', {key}), '{column}')"


def fact(key: str) -> str:
    return lookup("provenance", "key", literal(key), "value")


def figure(key: str) -> str:
    return lookup("summary", "key", literal(key), "value")


def plain(text: str) -> str:
    """Return a label's text for words that may come from a user's catalogue, and so must not run as code."""
    return text.replace("[%", "[\u2060%")


def local_number(value: str, decimals: int, grouped: bool = True) -> str:
    """Return an expression for a number with the marks of the design's language, whatever the language of QGIS."""
    language = current_language()
    marks = literal(language.group_mark if grouped else ""), literal(language.decimal_mark)
    english = f"format_number({value}, {decimals}, 'en')"
    return f"replace({english}, array(',', '.', '_'), array('_', {marks[1]}, {marks[0]}))"


def formatted(value: str, decimals: int, unit: str = "", grouped: bool = True) -> str:
    """Return a label's text for a number with its unit, which shows a dash if the number is missing."""
    return f"[% if({value} IS NULL, '–', {local_number(value, decimals, grouped)}) %] {plain(unit)}".rstrip()


def warnings() -> str:
    """Return a label's text that says if the run was interrupted, or if turbines have changed since."""
    designed = f"map_get(from_json({fact('layout')}), 'turbines')"
    # Any move, addition or deletion changes the sum of the coordinates.
    before = f"array_sum(array_foreach({designed}, map_get(@element, 'x') + pi() * map_get(@element, 'y')))"
    now = f"aggregate('{layer_id('turbines')}', 'sum', x($geometry) + pi() * y($geometry))"
    noted = lookup("notes", "subject", "'edited'", "level")
    edited = literal(tr("Edited after the design: figures may be out of date") + "\n")
    interrupted = literal(tr("The run was interrupted: a better design may exist"))
    return (
        f"[% if(try(abs({before} - {now}) > 0.01, false) OR try({noted}) IS NOT NULL, {edited}, '') %]"
        f"[% if({fact('interrupted')} IS NULL, '', {interrupted}) %]"
    )
