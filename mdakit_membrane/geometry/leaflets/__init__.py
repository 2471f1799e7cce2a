"""Which leaflet of which membrane each lipid is in."""
