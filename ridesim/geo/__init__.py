"""Zone shapes, streets, and the routes between them."""
