"""The nodes of a Citus cluster, where the tests' server is its coordinator."""

import psycopg
from sqlalchemy import make_url

from palmgren.cli.distribute import distribute as command
from tests.sites import Site, ok

# Fewer than Citus's 32, which only slow the making of each database.
SHARDS = 4


def sql(url, statement, values=None):
    url = make_url(url)
    arguments = url.translate_connect_args(username="user", database="dbname") | dict(url.query)
    with psycopg.connect(**arguments, autocommit=True) as connection:
        cursor = connection.execute(statement, values)
        return cursor.description and cursor.fetchall()


def worker_urls(url):
    """The same database on each worker node. There are none without Citus."""
    if not sql(url, "SELECT 1 FROM pg_extension WHERE extname = 'citus'"):
        return []
    nodes = sql(url, "SELECT * FROM citus_get_active_worker_nodes() ORDER BY 1, 2")
    return [make_url(url).set(host=host, port=port) for host, port in nodes]


def waiting_for_locks(url):
    """How many of the database's sessions wait for a lock, on any node."""
    query = """
        SELECT count(*) FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event_type = 'Lock'"""
    return sum(sql(node, query)[0][0] for node in (url, *worker_urls(url)))


def unfinished_commits(url):
    query = "SELECT count(*) FROM pg_prepared_xacts WHERE database = current_database()"
    return sum(sql(node, query)[0][0] for node in worker_urls(url))


def node_of(url, structure):
    """The host and port of the node that holds a structure."""
    query = """
        SELECT nodename, nodeport FROM structure_directory JOIN pg_dist_shard_placement
            ON shardid = get_shard_id_for_distribution_column('structures', structure_id)
        WHERE key = %s"""
    return sql(url, query, (structure,))[0]


def two_sites(url, client):
    """Two new structures, on different nodes."""
    first = Site(client)
    while node_of(url, (second := Site(client)).key) == node_of(url, first.key):
        ok(second.delete(), 204)
    return first, second


def join(url, workers):
    """Make one cluster of a new database and its namesakes on these nodes."""
    url = make_url(url)
    for node in (url, *workers):
        sql(node.set(database=url.database), "CREATE EXTENSION citus")
    sql(url, f"ALTER DATABASE {url.database} SET citus.shard_count = {SHARDS}")
    sql(url, "SELECT citus_set_coordinator_host(%s, %s)", (url.host, url.port or 5432))
    for worker in workers:
        sql(url, "SELECT citus_add_node(%s, %s)", (worker.host, worker.port))


def distribute(url):
    """Run `palmgren distribute` in this process, if the database is on a cluster."""
    if worker_urls(url):
        command.callback(url)
