"""A fit as one self-contained HTML page."""

from accelife.reporting.page import report

__all__ = ["report"]
