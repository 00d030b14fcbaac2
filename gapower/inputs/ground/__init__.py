"""Files of shapes, and the routes that they give a case."""
