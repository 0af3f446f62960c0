"""The pages of the activation market."""
