from markets import settling
from qualification.breaches import repayment
from settlement.claims import lines

settling.SOURCES.append(lines.items)
repayment.PAID.append(lines.paid)
