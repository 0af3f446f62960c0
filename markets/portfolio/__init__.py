"""Bidding many station groups at once: the sheet, the copy of a day, standing bids and standing cover."""
