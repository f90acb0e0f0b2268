"""The columns that number a table's rows, and how far they have counted."""

from sqlalchemy import Connection, Table, func, select, text


def columns(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.identity]


def next_id(connection: Connection, table: Table, column: str) -> int:
    """Read the next value of an identity column.

    Whatever moves a table must keep it, so that a deleted row's id, which the audit trail still
    names, is never used again.
    """
    sequence = connection.scalar(select(func.pg_get_serial_sequence(table.name, column)))
    return int(connection.scalar(text(f"SELECT last_value + is_called::int FROM {sequence}")))
