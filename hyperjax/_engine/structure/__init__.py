"""From edges to the blocks that need a route: ``faces``, ``twins`` and ``blocks``, in that order."""
