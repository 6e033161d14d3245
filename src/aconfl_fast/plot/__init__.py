"""Pictures of a result: the plan, its progress, a page to browse, and the notebook view."""
