"""The true surface area of each leaflet, from heights on a grid."""
