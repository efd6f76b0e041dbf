"""Reschedule a railway's rolling stock.

The public API is the ``__all__`` of ``recouple.engine``, ``recouple.domain``,
``recouple.instances`` and ``recouple.planning``.
"""
