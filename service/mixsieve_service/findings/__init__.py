"""What a finished job says: its finding in words, its rows, its plots, and a report of all three.

The page, the client, the command line and the report show these words, and add none.
"""

from mixsieve_service.findings.outputs import Outputs, Part
from mixsieve_service.findings.report import html_report

__all__ = ["Outputs", "Part", "html_report"]
