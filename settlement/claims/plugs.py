from markets import settling
from settlement.claims import lines

settling.SOURCES.append(lines.items)
