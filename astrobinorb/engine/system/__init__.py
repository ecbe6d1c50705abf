"""Fits in which several kinds of data share named terms, and physics ties the orbit's sizes."""
