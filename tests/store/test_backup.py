"""Backup and restore, on real databases."""

import json
import random
import resource
import tracemalloc
import uuid
import zipfile
from contextlib import ExitStack, closing
from datetime import UTC, date, datetime

import pytest
from sqlalchemy import delete, insert, inspect, select, text

from palmgren.store import backup, migrate, tables
from palmgren.store.backup import restore_backup, write_backup
from palmgren.store.database import Database
from palmgren.store.embedded import visiting
from palmgren.store.errors import StoreError
from tests import clusters
from tests.conftest import throwaway_database

AWKWARD_VALUES = {
    "BIGINT": 1,
    "INTEGER": -(2**31),
    "SMALLINT": 3,
    "BOOLEAN": True,
    "DOUBLE": 0.1 + 0.2,
    "TEXT": "Brücke\t'Süd'\n\\.\n\\N µε",
    "BLOB": bytes(range(256)),
    "DATE": date(2024, 2, 29),
    "DATETIME": datetime(2024, 3, 1, 1, 2, 3, 456789, tzinfo=UTC),
    "CHAR(32)": uuid.UUID(int=7),
    "JSON": {"z": 5e-324, "a": [None, "µ"]},
    "JSONB": {"from": "2024-01-01"},
}
ONE_ROW_EACH = dict.fromkeys(tables.metadata.tables, 1)


def awkward_row(table, **changes):
    return {each.name: AWKWARD_VALUES[str(each.type).split()[0]] for each in table.c} | changes


def fill(database, revision="head"):
    with database.write() as connection:
        migrate.upgrade(connection, revision)
        for table in tables.metadata.sorted_tables:
            connection.execute(insert(table), awkward_row(table))
    clusters.distribute(database.engine.url.render_as_string(hide_password=False))
    return database


def assert_filled(database):
    with database.read() as connection:
        assert migrate.current_revision(connection) == migrate.head_revision()
        for table in tables.metadata.sorted_tables:
            assert connection.execute(select(table)).mappings().all() == [awkward_row(table)]


def add_structure(connection, key):
    row = {"key": key, "timezone": "UTC", "past_usage": 1, "synthetic": True}
    return connection.scalar(insert(tables.structures).returning(tables.structures.c.id), row)


def assert_refused(database, path, words):
    with pytest.raises(StoreError, match=words) as caught:
        restore_backup(database.engine, path)
    assert "\n" not in str(caught.value)
    assert inspect(database.engine).get_table_names() == []


@pytest.fixture
def new_database(new_database_url):
    with ExitStack() as stack:
        yield lambda: stack.enter_context(closing(Database(new_database_url())))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "backup.zip"


@pytest.fixture(scope="module")
def saved(server_url, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "backup.zip"
    with throwaway_database(server_url) as url, closing(Database(url)) as database:
        assert write_backup(fill(database).engine, path) == ONE_ROW_EACH
    return path


def test_every_value_survives_a_trip_through_the_embedded_server(saved, new_database, path):
    """With PALMGREN_TEST_DATABASE_URL this crosses major versions, in both directions."""
    with visiting(path.parent / "data", create=True) as url, closing(Database(url)) as embedded:
        assert restore_backup(embedded.engine, saved) == ONE_ROW_EACH
        assert_filled(embedded)
        write_backup(embedded.engine, path)
    target = new_database()
    assert restore_backup(target.engine, path) == ONE_ROW_EACH
    assert_filled(target)
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("revision", migrate._revisions())
def test_each_revision_is_saved_whole_and_restored_at_the_newest(revision, new_database, path):
    source, target = new_database(), new_database()
    with source.write() as connection:
        migrate.upgrade(connection, revision)
        add_structure(connection, "crane")
        names = {name for name in inspect(connection).get_table_names() if "procrast" not in name}
    assert write_backup(source.engine, path).keys() == names - {"alembic_version"}
    with target.write() as connection:
        migrate.upgrade(connection)
    restore_backup(target.engine, path)
    with target.read() as connection:
        assert migrate.current_revision(connection) == migrate.head_revision()
        assert connection.scalars(select(tables.structures.c.key)).all() == ["crane"]
        assert connection.scalar(text("SELECT count(*) FROM procrastinate_jobs")) == 0


def test_new_ids_follow_every_id_ever_used(saved, new_database, path):
    first, second = new_database(), new_database()
    restore_backup(first.engine, saved)
    with first.write() as connection:
        assert add_structure(connection, "deleted") == 2
        connection.execute(delete(tables.structures).filter_by(key="deleted"))
    write_backup(first.engine, path)
    restore_backup(second.engine, path)
    with second.write() as connection:
        assert add_structure(connection, "new") == 3


def test_writes_go_on_during_a_backup_and_stay_out_of_it(new_database, path, monkeypatch):
    source, save = fill(new_database()), backup._save

    def save_then_write(*arguments):
        entry = save(*arguments)
        with source.write() as connection:
            part = awkward_row(tables.batches, part=uuid.uuid4().hex)
            connection.execute(insert(tables.batches), part)
            connection.execute(delete(tables.daily_damage))
        return entry

    monkeypatch.setattr(backup, "_save", save_then_write)
    assert write_backup(source.engine, path) == ONE_ROW_EACH


def test_tables_of_another_program_are_left_out_and_left_alone(new_database, path):
    source, target = fill(new_database()), new_database()
    for database in (source, target):
        with database.write() as connection:
            connection.execute(text("CREATE TABLE notes AS SELECT 7 AS value"))
    assert write_backup(source.engine, path) == ONE_ROW_EACH
    restore_backup(target.engine, path)
    with target.read() as connection:
        assert connection.scalars(text("SELECT value FROM notes")).all() == [7]


def test_a_table_is_never_held_in_memory(new_database, path):
    source, target = fill(new_database()), new_database()
    with source.write() as connection:
        connection.execute(
            text("""INSERT INTO batches (structure_id, sensor_id, day, part, ranges)
                    SELECT 1, 1, '2024-03-01', n, convert_to(repeat('x', 100000), 'UTF8')
                    FROM generate_series(1, 400) n""")
        )
    tracemalloc.start()
    try:
        write_backup(source.engine, path)
        assert restore_backup(target.engine, path)["batches"] == 401
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 400 * 100_000 / 2


def test_a_database_that_holds_data_is_refused_untouched(saved, new_database):
    target = fill(new_database())
    with pytest.raises(StoreError, match="already holds data"):
        restore_backup(target.engine, saved)
    assert_filled(target)


def test_data_that_arrives_as_a_restore_begins_is_noticed(saved, new_database, monkeypatch):
    target, upgrade = new_database(), migrate.upgrade

    def write_then_upgrade(connection):
        with target.write() as other:
            upgrade(other)
            add_structure(other, "late")
        upgrade(connection)

    monkeypatch.setattr(migrate, "upgrade", write_then_upgrade)
    with pytest.raises(StoreError, match="already holds data"):
        restore_backup(target.engine, saved)


def test_a_full_disk_keeps_the_previous_backup_and_leaves_no_scrap(new_database, path):
    source = fill(new_database())
    with source.write() as connection:
        large = awkward_row(tables.batches, part="", ranges=random.Random(1).randbytes(4 * 2**20))
        connection.execute(insert(tables.batches), large)
    path.write_text("previous")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, limits[1]))
    try:
        with pytest.raises(StoreError, match=r"Cannot write .*backup\.zip: File too large"):
            write_backup(source.engine, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [each.read_text() for each in path.parent.iterdir()] == ["previous"]


def test_a_backup_that_cannot_be_made_says_why(new_database, path):
    database = new_database()
    for place, words in [
        (path, "nothing to back up"),
        (path.parent, "is a folder"),
        (path / "backup.zip", "No such file or directory"),
    ]:
        with pytest.raises(StoreError, match=words):
            write_backup(database.engine, place)
    with fill(database).write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(StoreError, match="revision 9999"):
        write_backup(database.engine, path)
    assert list(path.parent.iterdir()) == []


def test_foreign_files_are_refused(new_database, path):
    target = new_database()
    assert_refused(target, path, "No such file")
    assert_refused(target, path.parent, "Is a directory")
    for content in (b"", b"-- PostgreSQL database dump\n"):
        path.write_bytes(content)
        assert_refused(target, path, "not a Palmgren backup")
    for name in ("xl/workbook.xml", "manifest.json"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(name, "[]")
        assert_refused(target, path, "not a Palmgren backup")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("manifest.json", "{")
    assert_refused(target, path, "manifest.json is not JSON")


def test_a_cut_or_a_flipped_bit_is_refused(saved, new_database, path):
    target, whole, generator = new_database(), saved.read_bytes(), random.Random(2)
    for length in [*generator.sample(range(4, len(whole)), 30), len(whole) - 1]:
        path.write_bytes(whole[:length])
        assert_refused(target, path, "damaged or cut short")
    with zipfile.ZipFile(saved) as archive:
        ends = [member.header_offset for member in archive.infolist()[1:]]
    for end in ends:
        flipped = bytearray(whole)
        flipped[end - 10] ^= 0x10
        path.write_bytes(flipped)
        assert_refused(target, path, "damaged or cut short")


ZONES, SENSORS = "tables/zones.copy", "tables/sensors.copy"
NO_ROWS = b"PGCOPY\n\xff\r\n\0" + bytes(8) + b"\xff\xff"


def drop_sensors(manifest, streams):
    manifest["tables"]["sensors"]["rows"] = 0
    streams[SENSORS] = NO_ROWS


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda manifest, _: manifest.update(format_version=2), "format version 2"),
        (lambda manifest, _: manifest.update(schema_revision="9999"), "revision '9999'"),
        (lambda manifest, _: manifest.pop("tables"), "tables: Field required"),
        (lambda manifest, _: manifest["tables"].pop("batches"), "'batches' does not match"),
        (lambda manifest, _: manifest["tables"]["zones"]["columns"].pop(), "'zones' does not"),
        (lambda _, streams: streams.pop(ZONES), "damaged.*zones.copy"),
        (lambda _, streams: streams.update({ZONES: NO_ROWS}), "zones has 0 rows, not 1"),
        (lambda _, streams: streams.update({ZONES: streams[ZONES][:40]}), "damaged"),
        (drop_sensors, "damaged.*foreign key"),
    ],
)
def test_a_sound_zip_with_unsound_content_stores_nothing(change, words, saved, new_database, path):
    with zipfile.ZipFile(saved) as archive:
        streams = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(streams["manifest.json"])
    change(manifest, streams)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (streams | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)
    assert_refused(new_database(), path, words)
