"""Charts, maps, 3D pictures and movies."""
