"""The columns that number a table's rows, and how far they have counted."""

from sqlalchemy import Connection, Table, func, select, text


def columns(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.identity]


def next_ids(connection: Connection, table: Table) -> dict[str, int]:
    """Read the next value of each identity column.

    Whatever moves a table must keep them, so that a deleted row's id, which the audit trail still
    names, is never used again.
    """
    found = {}
    for column in columns(table):
        sequence = connection.scalar(select(func.pg_get_serial_sequence(table.name, column)))
        query = f"SELECT last_value + is_called::int FROM {sequence}"
        found[column] = int(connection.scalar(text(query)))
    return found
