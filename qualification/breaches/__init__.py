"""What follows when a party breaks the terms: warnings, exclusion, repayment and the end of a balance agreement."""
