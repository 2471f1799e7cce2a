"""Small simulations that come with the package."""
