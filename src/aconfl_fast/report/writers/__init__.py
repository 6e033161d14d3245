"""A plan as map layers, sheets, pictures, a page to browse, and a notebook view."""
