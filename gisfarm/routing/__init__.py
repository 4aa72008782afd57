"""Least-cost paths over terrain, for roads, cables and the export line alike."""
