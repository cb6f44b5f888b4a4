"""One module for each claim that a pass rests on, and the second route that bears it out."""
