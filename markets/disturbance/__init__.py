"""mFRR-D, the reserve for disturbances: monthly tenders, and what its activation adds to that of mFRR."""
