"""Run beside an app named cadastre: prints what Django does with a square in a given SRID."""

import json
import sys

import django
from django.contrib.gis.geos import Polygon
from django.db import DatabaseError

django.setup()
from cadastre import models  # noqa: E402

square = Polygon.from_bbox((462000, 101000, 462040, 101040))
square.srid = int(sys.argv[1])
parcels = models.Parcel.objects
actions = {
    "read": lambda: parcels.get(id=1).geom.srid,
    "found": lambda: [p.name for p in parcels.filter(geom__intersects=square).order_by("id")],
    "saved": lambda: parcels.create(name="plain", geom=square).name,
}
if hasattr(models, "to_d96"):
    actions["exact"] = lambda: parcels.create(name="exact", geom=models.to_d96(square)).name
seen = {}
for name, action in actions.items():
    try:
        seen[name] = action()
    except DatabaseError:
        seen[name] = "error"
print(json.dumps(seen))
