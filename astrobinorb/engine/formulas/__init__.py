"""Formulas written in NumPy, recorded once, and then run with their derivatives in a kernel.

Which masses tie which amplitudes differs with every mix of data, so no kernel can be written for it
beforehand, and NumPy would spend a millisecond on a few hundred operations for even one point.
"""
