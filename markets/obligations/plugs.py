from markets.obligations import ledger
from qualification import register

register.COMMITMENTS.append(ledger.commitments)
