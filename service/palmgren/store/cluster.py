"""Whether the database is spread over a Citus cluster, and which of its nodes answer."""

from collections.abc import Sequence

from sqlalchemy import Connection, text

# Where each shard of `structures` is. All rows of a structure are on the node of its shard.
_SHARDS = """(
    SELECT shardid, nodename, nodeport
    FROM pg_dist_shard JOIN pg_dist_placement USING (shardid) JOIN pg_dist_node USING (groupid)
    WHERE logicalrelid = 'structures'::regclass AND noderole = 'primary') AS shards"""
# The first try may meet a connection from before the node's restart.
_LOST_NODES = f"""
    SELECT * FROM (SELECT DISTINCT nodename, nodeport FROM {_SHARDS}) AS nodes
    WHERE NOT citus_check_connection_to_node(nodename, nodeport)
        AND NOT citus_check_connection_to_node(nodename, nodeport)"""


def has_citus(connection: Connection) -> bool:
    return connection.scalar(text("SELECT 1 FROM pg_extension WHERE extname = 'citus'")) is not None


def is_distributed(connection: Connection) -> bool:
    query = "SELECT 1 FROM pg_dist_partition WHERE logicalrelid = to_regclass('structures')"
    return has_citus(connection) and connection.scalar(text(query)) is not None


def lost_nodes(connection: Connection) -> list[tuple[str, int]]:
    """List the host and port of each node that holds structures and does not answer."""
    if not is_distributed(connection):
        return []
    return [(host, port) for host, port in connection.execute(text(_LOST_NODES))]


def reachable_structures(connection: Connection) -> Sequence[int] | None:
    """List the ids of the structures whose node answers, or return None if every node does.

    A query over the fleet fails while a node is lost, unless it has these as its scope.
    """
    if not (lost := lost_nodes(connection)):
        return None
    shards = connection.execute(text(f"SELECT shardid, nodename, nodeport FROM {_SHARDS}"))
    alive = [shard for shard, host, port in shards if (host, port) not in lost]
    query = """
        SELECT structure_id FROM structure_directory
        WHERE get_shard_id_for_distribution_column('structures', structure_id) = ANY (:alive)"""
    return connection.scalars(text(query), {"alive": alive}).all()
