"""What ``hyperjax.torch`` is made of. Only that module imports these, since they import PyTorch.

``forward`` scores a batch, on its device or through ``host``. ``chain_rule`` is the backward pass, and ``autograd``
joins the two passes. ``vmap`` makes one batch of many samples.
"""
