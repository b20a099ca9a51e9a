"""All that ``hyperjax`` may take from this package beside its public functions. An import contract holds it to that.

The two packages share one wheel, so this interface is not stable, and is for no one else.
"""
