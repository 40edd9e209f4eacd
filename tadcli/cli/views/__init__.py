"""The tables of results that outgrow their command's file."""
