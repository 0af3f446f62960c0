"""What the user meant, once: a form is bound to one act, one organisation and the values that it showed."""
