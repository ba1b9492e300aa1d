"""From a sketch to SVG: `drawing.py` chooses what fits, and the other files give each shape its geometry."""
