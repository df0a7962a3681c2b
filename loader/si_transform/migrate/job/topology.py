"""The three geometry columns of a PostGIS topology. Its layers hold only the ids of their rows."""

from dataclasses import dataclass

from si_transform.database.quoting import ident, literal
from si_transform.migrate.job.column import JobColumn, Values

PRIMITIVES = {"node": "geom", "edge_data": "geom", "face": "mbr"}


@dataclass(frozen=True, eq=False)
class FaceColumn(JobColumn):
    """The faces' bounding boxes. A converted box is not the box of the converted face, so the
    switch computes them again from the edges."""

    def digest(self, values: Values) -> str:
        """A box is not what its original converts to, so an undo finds that by the key alone."""
        return f"CASE WHEN {self.present(values)} THEN 'face'::bytea ELSE '' END"

    def compute_boxes(self, topology: str) -> str:
        box = f"ST_SetSRID(edges.box::geometry, {self.labels[1]})"
        return f"""UPDATE {ident(topology, "face")} SET mbr = {box}
            FROM (SELECT id, ST_Extent(geom) AS box
                  FROM {ident(topology, "edge_data")}, unnest(ARRAY[left_face, right_face]) id
                  WHERE id <> 0 GROUP BY id) edges
            WHERE face_id = edges.id AND NOT coalesce(ST_Equals(mbr, {box}), false)"""

    def complete_switch(self) -> list[str]:
        topology = self.table.root.schema
        srid = f"UPDATE topology.topology SET srid = {self.labels[1]}"
        return [
            *([self._snap_edges(topology)] if self.back else []),
            self.compute_boxes(topology),
            f"{srid} WHERE name = {literal(topology)}",
        ]

    def _snap_edges(self, topology: str) -> str:
        """In an undo, a node gets its original value, while an edge that was edited since the
        switch gets the reverse transformation. The two differ by a rounding error."""
        decimals = self.conversion.decimals
        rounding = (
            1e-6 if decimals is None or self.conversion.target.in_degrees else 10.0**-decimals
        )
        gap = """greatest(ST_Distance(ST_StartPoint(edge.geom), first.geom),
                          ST_Distance(ST_EndPoint(edge.geom), last.geom))"""
        return f"""UPDATE {ident(topology, "edge_data")} edge
            SET geom = ST_SetPoint(ST_SetPoint(edge.geom, 0, first.geom), -1, last.geom)
            FROM {ident(topology, "node")} first, {ident(topology, "node")} last
            WHERE (first.node_id, last.node_id) = (start_node, end_node)
                AND {gap} > 0 AND {gap} <= {2 * rounding}"""
